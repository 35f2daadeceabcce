function systems = uniform_systems(p, q, k, count, varargin)
%UNIFORM_SYSTEMS Draw stable systems of bounded gain, uniformly.
%   SYSTEMS = UNIFORM_SYSTEMS(P, Q, K, COUNT, RADIUS, TS, W0) returns a cell array of COUNT stable
%   systems with P outputs, Q inputs and K*P states, whose gain is at most RADIUS at every frequency.
%   The order K may be 0, for a constant. RADIUS is 1 by default.
%
%   TS is the sample time, or -1 for any. The first K+1 terms of the impulse response are then exactly
%   uniform among those of all such systems. The peak gain rises towards RADIUS as K grows.
%
%   TS = 0, the default, is continuous time, by the map z = (W0 + s)/(W0 - s). The dynamics then lie
%   around the frequency W0, which is 1 by default.
%
%   The options 'seed', 'first' and 'workers' may follow, as for BALLSAMPLE.
%
%   It needs Octave's control package or MATLAB's Control System Toolbox.

  require(nargin >= 4, 'it needs p, q, k and count');
  [radius, Ts, w0, options] = read_arguments(p, q, k, count, varargin);
  [p, q, k] = deal(double(p), double(q), double(k));

  % The density of contraction r is proportional to det(I - G*G') to the power (p+q)*r/2.
  contractions = cell(1, k + 1);
  for r = 0:k
    wide = ballsample(p, q + (p + q) * r, count, 'name', sprintf('uniform_systems %d', r), options{:});
    contractions{r + 1} = wide(:, 1:q, :);
  end

  systems = cell(1, count);
  for i = 1:count
    % Schur's algorithm, run backwards, wraps each contraction G around the system so far.
    A = zeros(0, 0);
    B = zeros(0, q);
    C = zeros(p, 0);
    D = contractions{1}(:, :, i);
    for r = 1:k
      G = contractions{r + 1}(:, :, i);
      L = chol(eye(p) - G * G', 'lower');
      R = chol(eye(q) - G' * G);
      H = -R' \ (G' * L);
      A = [D * H, C; B * H, A];
      B = [D; B] * R;
      C = [L, zeros(size(C))];
      D = G;
    end
    systems{i} = realize(A, B, radius * C, radius * D, Ts, w0);
  end
end

function G = realize(A, B, C, D, Ts, w0)
  if Ts ~= 0
    G = ss(A, B, C, D, Ts);
  else  % the map keeps the stability and the gain
    I = eye(size(A));
    W = inv(I + A);
    G = ss(w0 * (A - I) * W, sqrt(2 * w0) * W * B, sqrt(2 * w0) * C * W, D - C * W * B);
  end
end

function [radius, Ts, w0, options] = read_arguments(p, q, k, count, rest)
  numbers = {1, 0, 1};
  given = find([cellfun(@is_text, rest), true], 1) - 1;
  require(given <= numel(numbers), 'only radius, Ts and w0 may come between count and the options');
  numbers(1:given) = rest(1:given);
  options = rest(given + 1:end);
  [radius, Ts, w0] = numbers{:};

  require(is_whole(p, 1) && is_whole(q, 1) && is_whole(count, 1), 'p, q and count must be whole numbers of at least 1');
  require(is_whole(k, 0), 'k must be a whole number of at least 0');
  require(is_number(radius) && radius >= 0, 'radius must be a finite number of at least 0');
  require(is_number(Ts) && (Ts >= 0 || Ts == -1), 'Ts must be a sample time, or 0 for continuous time, or -1');
  require(is_number(w0) && (w0 > 0 || Ts ~= 0), 'w0 must be a positive frequency');
  require(mod(numel(options), 2) == 0, 'each of the options seed, first and workers needs a value');
  is_known = @(name) is_text(name) && any(strcmpi(name, {'seed', 'first', 'workers'}));
  require(all(cellfun(is_known, options(1:2:end))), ...
          'the options are seed, first and workers, since any other would change the law; radius is the fifth argument');
  [radius, Ts, w0] = deal(double(radius), double(Ts), double(w0));
end

function require(holds, cause)
  if ~holds
    error('ballsample:badInput', 'uniform_systems: %s', cause);
  end
end

function yes = is_number(value)
  yes = isnumeric(value) && isscalar(value) && isreal(value) && isfinite(value);
end

function yes = is_whole(value, least)
  yes = is_number(value) && value == fix(value) && value >= least;
end

function yes = is_text(value)
  yes = ischar(value) || isa(value, 'string');
end
