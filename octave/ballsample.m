function [Delta, seed] = ballsample(varargin)
%BALLSAMPLE Draw matrices exactly uniformly from a norm ball.
%   DELTA = BALLSAMPLE(N, M, K) returns K real N-by-M matrices of spectral norm at most 1,
%   as an N-by-M-by-K array. M defaults to N, and K to 1.
%
%   DELTA = BALLSAMPLE(BLK, K) returns block-diagonal matrices. BLK is one of these:
%     - A matrix, as for mussv. Each row is [-R 0] for a repeated real scalar, [R 0] for a
%       repeated complex scalar, or [R C] for a full complex block. [-1 1] and [-1 -1] are
%       real scalars too.
%     - The struct array that lftdata returns, with the fields Size, Type and Occurrences.
%       An ultidyn block gets a constant matrix; for a system, see examples/uniform_systems.m.
%     - The text of the command's --blocks, such as 'symmetric:3,real:2x4@0.5'.
%
%   DELTA = BALLSAMPLE(SIZE(A), K, 'field', 'real') returns real matrices of the size of A.
%   It needs 'field', since for mussv the same [R C] would be a complex block.
%
%   Options follow as names and values, and are the command's flags:
%     'radius'  the ball's radius, 1 by default; or a vector with one for each block
%     'field'   'real' or 'complex'
%     'norm'    1, 2, Inf or 'fro', as NORM takes them; or 'entrywise:P', 'induced:1'
%               or 'induced:inf'. The default is 2, the spectral norm.
%     'seed'    a whole number; above flintmax, give a uint64. By default RAND chooses
%               it, so that the draws repeat after RNG(1).
%     'first', 'name', 'method', 'dtype', 'workers'
%
%   [DELTA, SEED] = BALLSAMPLE(...) also returns the seed, as given or as chosen.
%
%   Example: a nominal matrix with weighted uncertainty.
%     Delta = ballsample(size(W1, 2), size(W2, 1), 1000);
%     for k = 1:1000
%       stable(k) = all(real(eig(A + W1 * Delta(:, :, k) * W2)) < 0);
%     end
%
%   It runs the command that the environment variable BALLSAMPLE names, or else the one
%   in the folder above this file, as in a release archive, or else the one on the PATH.

  [sizes, options] = split_arguments(varargin);
  request = add_sizes(options, sizes);
  if isfield(request, 'radius') && isnumeric(request.radius) && numel(request.radius) > 1
    request = radius_for_each_block(request);
  end
  if isfield(request, 'norm')
    request.norm = norm_name(request);
  end
  if ~isfield(request, 'seed')
    request.seed = floor(rand() * flintmax());
  end
  Delta = run_command(cellfun(@flag, fieldnames(request), struct2cell(request), 'UniformOutput', false));
  seed = request.seed;
end

function [sizes, options] = split_arguments(args)
  if isempty(args)
    refuse('give a size, as in ballsample(3, 5, 100), or blocks; see help ballsample');
  end
  count = 1;
  while count < numel(args) && ~is_text(args{count + 1})
    count = count + 1;
  end
  sizes = args(1:count);

  known = {'radius', 'field', 'norm', 'seed', 'first', 'name', 'method', 'dtype', 'workers'};
  options = struct();
  for k = count + 1:2:numel(args)
    if k == numel(args) || ~is_text(args{k}) || ~any(strcmpi(args{k}, known))
      refuse(['options are pairs of a name and a value; the names are ' strjoin(known, ', ')]);
    end
    options.(lower(char(args{k}))) = args{k + 1};
  end
end

function request = add_sizes(request, sizes)
  first = sizes{1};
  is_size = isnumeric(first) && isequal(size(first), [1 2]) && all(first > 0);
  if is_size && ~isfield(request, 'field')
    refuse(sprintf(['[%d %d] may be a size, or a complex block as for mussv: ' ...
                    'add ''field'', ''real'' or ''field'', ''complex'''], first(1), first(2)));
  elseif is_size
    names = {'rows', 'cols', 'count'};
    sizes = [num2cell(first), sizes(2:end)];
  elseif is_text(first) || isstruct(first) || ~isscalar(first)
    names = {'blocks', 'count'};
    sizes{1} = block_text(first);
  else
    names = {'rows', 'cols', 'count'};
  end
  if numel(sizes) > numel(names)
    refuse('too many arguments before the options');
  end
  for k = 1:numel(sizes)
    request.(names{k}) = sizes{k};
  end
end

function request = radius_for_each_block(request)
  if ~isfield(request, 'blocks') || ~is_text(request.blocks) || any(char(request.blocks) == '@')
    refuse('several radii need blocks, and ones that have no @RADIUS of their own');
  end
  blocks = strsplit(char(request.blocks), ',');
  radii = request.radius;
  if ~isvector(radii) || numel(radii) ~= numel(blocks) || ~isreal(radii)
    refuse(sprintf('radius must be one real number, or one for each of the %d blocks', numel(blocks)));
  end
  for k = 1:numel(blocks)
    blocks{k} = sprintf('%s@%.17g', blocks{k}, radii(k));
  end
  request.blocks = strjoin(blocks, ',');
  request = rmfield(request, 'radius');
end

function text = block_text(blk)
  if is_text(blk)
    text = blk;
  elseif isstruct(blk)
    if isempty(blk) || ~all(isfield(blk, {'Size', 'Type', 'Occurrences'}))
      refuse('a struct of blocks needs the fields Size, Type and Occurrences, as lftdata gives them');
    end
    text = strjoin(arrayfun(@(k) lftdata_block(blk(k), k), 1:numel(blk), 'UniformOutput', false), ',');
  else
    if ~is_whole(blk) || ~ismatrix(blk) || size(blk, 2) ~= 2 || isempty(blk)
      refuse('blk must have two columns of whole numbers');
    end
    text = strjoin(arrayfun(@(k) mussv_block(blk(k, 1), blk(k, 2), k), 1:size(blk, 1), 'UniformOutput', false), ',');
  end
end

function text = mussv_block(r, c, row)
  if (r < 0 && c == 0) || (r == -1 && abs(c) == 1)
    text = sprintf('real-scalar:%d', -r);
  elseif r > 0 && c == 0
    text = sprintf('complex-scalar:%d', r);
  elseif r > 0 && c > 0
    text = sprintf('complex:%dx%d', r, c);
  else
    refuse(sprintf('row %d of blk must be [-r 0], [r 0] or [r c]', row));
  end
end

function text = lftdata_block(block, number)
  if ~is_whole(block.Size) || numel(block.Size) ~= 2 || ~is_whole(block.Occurrences) ...
      || ~isscalar(block.Occurrences) || ~is_text(block.Type)
    refuse(sprintf('block %d needs a Size of two whole numbers, a Type, and a whole number of Occurrences', number));
  end
  if strcmp(block.Type, 'ureal') && all(block.Size == 1)
    text = sprintf('real-scalar:%d', block.Occurrences);
  elseif any(strcmp(block.Type, {'ucomplex', 'ucomplexm', 'ultidyn'}))
    if strcmp(block.Type, 'ultidyn')
      warning('ballsample:constantBlock', ['ballsample: block %d is an ultidyn, and gets a constant complex matrix: ' ...
              'its response at one frequency. To draw stable systems, copy examples/uniform_systems.m.'], number);
    end
    text = sprintf('complex:%dx%d:%d', block.Size(1), block.Size(2), block.Occurrences);
  else
    refuse(sprintf('block %d is a %dx%d %s: the types are a scalar ureal, ucomplex, ucomplexm and ultidyn', ...
                   number, block.Size(1), block.Size(2), char(block.Type)));
  end
end

function name = norm_name(request)
  % Translates what NORM takes. That treats a vector as a vector, even if it is a row.
  name = request.norm;
  if is_text(name) && strcmpi(name, 'inf')
    name = Inf;
  end
  if ~isnumeric(name) || ~isscalar(name) || ~isreal(name)
    return
  end
  p = double(name);
  is_row = isfield(request, 'rows') && isequal(request.rows, 1);
  is_column = isfield(request, 'cols') && isequal(request.cols, 1);
  if p == 2
    name = 'spectral';
  elseif ~is_row && (p == 1 || p == Inf)
    name = lower(sprintf('induced:%g', p));
  elseif is_row || is_column
    name = lower(sprintf('entrywise:%.17g', p));
  else
    refuse('the norm of a matrix is 1, 2, Inf or ''fro''; for that of all its entries give ''entrywise:P''');
  end
end

function Delta = run_command(flags)
  file = [tempname() '.mat'];
  messages = [tempname() '.txt'];
  cleanup = onCleanup(@() cellfun(@remove_file, {file, messages}));
  words = [{find_command(), 'sample'}, flags(:)', {['--output=' file]}];
  % stderr goes to a file, since MATLAB's system would break its lines and mix the shell's own output in.
  if ispc()
    line = ['call ' quote_all(words) ' 2>' quote(messages)];  % cmd would strip a leading quote
  else
    line = quote_all([{'/bin/sh', '-c', 'exec 2>"$1"; shift; exec "$@"', 'sh', messages}, words]);  % tcsh has no 2>
  end
  [status, output] = system(line);
  if isfile(messages)
    output = fileread(messages);
  end
  raise_on_failure(status, strtrim(output));
  notices = regexp(output, '^ballsample: [^\r\n]*', 'match', 'lineanchors');
  for k = 1:numel(notices)
    warning('ballsample:notice', '%s', strrep(notices{k}, 'ballsample: warning: ', 'ballsample: '));
  end
  loaded = load(file);
  Delta = loaded.Delta;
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

function line = quote_all(words)
  line = strjoin(cellfun(@quote, words, 'UniformOutput', false), ' ');
end

function word = quote(word)
  % Nothing in a quoted word means anything to the shell. What cannot be quoted is refused.
  if any(double(word) < 32) || (ispc() && (any(ismember(word, '"%!^')) || word(end) == '\'))
    refuse(['this cannot be passed to a command safely: ' word]);
  elseif ispc()
    word = ['"' word '"'];
  else
    % MATLAB runs the user's own shell. Within quotes, fish still reads \ and tcsh reads !,
    % so those stand outside them, as a quote does, each behind a backslash.
    escaped = ismember(word, '''\!');
    opens = ~escaped & [true, escaped(1:end - 1)];
    closes = ~escaped & [escaped(2:end), true];
    marks = repmat('''', size(word));
    marks(escaped) = '\';
    columns = [marks; word; marks];
    word = columns([opens | escaped; true(size(word)); closes])';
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

function yes = is_whole(value)
  yes = isnumeric(value) && isreal(value) && all(isfinite(value(:)) & value(:) == fix(value(:)));
end

function yes = is_text(value)
  yes = (ischar(value) && size(value, 1) <= 1) || (isa(value, 'string') && isscalar(value));
end

function yes = is_octave()
  yes = exist('OCTAVE_VERSION', 'builtin') ~= 0;
end
