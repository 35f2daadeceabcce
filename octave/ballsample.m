function [Delta, seed] = ballsample(varargin)
%BALLSAMPLE Draw matrices exactly uniformly from a norm ball.
%   DELTA = BALLSAMPLE(N, M, K) returns K real N-by-M matrices of spectral norm at most 1,
%   as an N-by-M-by-K array. M defaults to N, and K to 1.
%
%   DELTA = BALLSAMPLE(BLK, K) returns block-diagonal matrices. As for mussv, each row of
%   BLK is [-R 0] for a repeated real scalar, [R 0] for a repeated complex scalar, or
%   [R C] for a full complex block. BLK may also be the text of the command's --blocks,
%   such as 'symmetric:3,real:2x4@0.5'.
%
%   Options follow as names and values, and are the command's flags:
%     'radius'  the ball's radius; 1 by default
%     'field'   'real' or 'complex'
%     'norm'    'spectral', 'frobenius', 'entrywise:P', 'induced:1' or 'induced:inf'
%     'seed'    a whole number; above flintmax, give a uint64
%     'first', 'name', 'method', 'dtype', 'workers'
%
%   [DELTA, SEED] = BALLSAMPLE(...) also returns the seed, as given or as chosen.
%
%   It runs the command that the environment variable BALLSAMPLE names, or else the one
%   in the folder above this file, as in a release archive, or else the one on the PATH.

  [flags, options] = size_flags(varargin);
  [more, seed] = option_flags(options);
  file = [tempname() '.mat'];
  cleanup = onCleanup(@() remove_file(file));
  words = [{find_command(), 'sample'}, flags, more, {['--output=' file]}];
  line = strjoin(cellfun(@quote, words, 'UniformOutput', false), ' ');
  if is_octave()
    line = [line ' 2>&1'];  % MATLAB captures errors by itself
  end
  if ispc()
    line = ['call ' line];  % cmd would strip a leading quote
  end
  [status, output] = system(line);
  raise_on_failure(status, strtrim(output));
  loaded = load(file);
  Delta = loaded.Delta;
  if isempty(seed)
    chosen = regexp(output, 'seed (\d+)', 'tokens', 'once');
    seed = str2double(chosen{1});
  end
end

function [flags, options] = size_flags(args)
  if isempty(args)
    refuse('give a size, as in ballsample(3, 5, 100), or blocks; see help ballsample');
  end
  sizes = 1;
  while sizes < numel(args) && ~is_text(args{sizes + 1})
    sizes = sizes + 1;
  end
  if is_text(args{1}) || ~isscalar(args{1})
    names = {'blocks', 'count'};
    args{1} = block_text(args{1});
  else
    names = {'rows', 'cols', 'count'};
  end
  if sizes > numel(names)
    refuse('too many arguments before the options');
  end
  flags = cellfun(@flag, names(1:sizes), args(1:sizes), 'UniformOutput', false);
  options = args(sizes + 1:end);
end

function text = block_text(blk)
  if is_text(blk)
    text = blk;
    return
  end
  if ~isnumeric(blk) || ~isreal(blk) || ~ismatrix(blk) || size(blk, 2) ~= 2 || isempty(blk) ...
      || any(~isfinite(blk(:)) | blk(:) ~= fix(blk(:)))
    refuse('blk must have two columns of whole numbers');
  end
  items = cell(1, size(blk, 1));
  for k = 1:numel(items)
    r = blk(k, 1);
    c = blk(k, 2);
    if r < 0 && c == 0
      items{k} = sprintf('real-scalar:%d', -r);
    elseif r > 0 && c == 0
      items{k} = sprintf('complex-scalar:%d', r);
    elseif r > 0 && c > 0
      items{k} = sprintf('complex:%dx%d', r, c);
    else
      refuse(sprintf('row %d of blk must be [-r 0], [r 0] or [r c]', k));
    end
  end
  text = strjoin(items, ',');
end

function [flags, seed] = option_flags(options)
  known = {'radius', 'field', 'norm', 'seed', 'first', 'name', 'method', 'dtype', 'workers'};
  flags = {};
  seed = [];
  for k = 1:2:numel(options)
    if k == numel(options) || ~is_text(options{k}) || ~any(strcmpi(options{k}, known))
      refuse(['options are pairs of a name and a value; the names are ' strjoin(known, ', ')]);
    end
    name = lower(char(options{k}));
    flags{end + 1} = flag(name, options{k + 1}); %#ok<AGROW>
    if strcmp(name, 'seed')
      seed = options{k + 1};
    end
  end
end

function word = flag(name, value)
  if is_text(value)
    text = char(value);
  elseif ~isnumeric(value) || ~isscalar(value) || ~isreal(value)
    refuse([name ' must be one real number, or text']);
  elseif isa(value, 'uint64')
    text = sprintf('%u', value);
  elseif isinteger(value)
    text = sprintf('%d', value);
  else
    text = sprintf('%.17g', value);
  end
  word = ['--' name '=' text];
end

function command = find_command()
  command = getenv('BALLSAMPLE');
  if isempty(command)
    command = fullfile(fileparts(fileparts(mfilename('fullpath'))), ['ballsample' repmat('.exe', 1, ispc())]);
    if ~isfile(command)
      command = 'ballsample';
    end
  end
end

function word = quote(word)
  % Nothing in a quoted word means anything to the shell. What cannot be quoted is refused.
  if any(double(word) < 32) || (ispc() && (any(ismember(word, '"%!^')) || word(end) == '\'))
    refuse(['this cannot be passed to a command safely: ' word]);
  elseif ispc()
    word = ['"' word '"'];
  else
    word = ['''' strrep(word, '''', '''\''''') ''''];
  end
end

function raise_on_failure(status, output)
  cause = regexprep(output, '^ballsample: ', '', 'lineanchors');
  if status == 2
    refuse(cause);
  elseif any(status == [126 127 9009])
    error('ballsample:notFound', 'ballsample: put the command on the PATH, or its path in BALLSAMPLE: %s', output);
  elseif status ~= 0
    error('ballsample:failed', 'ballsample: %s (exit code %d)', cause, status);
  end
end

function refuse(cause)
  error('ballsample:badInput', 'ballsample: %s', cause);
end

function remove_file(file)
  if ~isfile(file)
    return
  elseif is_octave()
    unlink(file);  % delete would take brackets in the path for a pattern
  else
    delete(file);
  end
end

function yes = is_text(value)
  yes = (ischar(value) && size(value, 1) <= 1) || (isa(value, 'string') && isscalar(value));
end

function yes = is_octave()
  yes = exist('OCTAVE_VERSION', 'builtin') ~= 0;
end
