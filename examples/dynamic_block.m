function G = dynamic_block(p, q, k, radius, Ts, w0, varargin)
  % A stable p-by-q system with k states and a gain of at most radius. Ts is its sample time.
  % Ts = 0 is continuous time, with dynamics around the frequency w0. Options go to ballsample.
  %
  % Its law is uniform on the matrices [A B; C D], and such systems grow milder with their order:
  % at 20 states the median peak gain is 0.28 of the radius. To judge a design, use uniform_systems.
  is_number = @(x) isnumeric(x) && isscalar(x) && isreal(x) && isfinite(x);
  is_whole = @(x, least) is_number(x) && x == fix(x) && x >= least;
  if nargin < 5 || (nargin < 6 && isequal(Ts, 0))
    refuse('it needs p, q, k, radius and Ts, and w0 too if Ts is 0');
  elseif ~(is_whole(p, 1) && is_whole(q, 1) && is_whole(k, 0))
    refuse('p and q must be whole numbers of at least 1, and k one of at least 0');
  elseif ~(is_number(radius) && radius >= 0)
    refuse('radius must be a finite number of at least 0');
  elseif ~(is_number(Ts) && (Ts >= 0 || Ts == -1))
    refuse('Ts must be a sample time, or 0 for continuous time, or -1');
  elseif Ts == 0 && ~(is_number(w0) && w0 > 0)
    refuse('w0 must be a positive frequency');
  end
  [p, q, k, radius, Ts] = deal(double(p), double(q), double(k), double(radius), double(Ts));
  M = ballsample(k + p, k + q, 1, varargin{:});
  has_larger_ball = any(cellfun(@(r) ~is_number(r) || r > 1, varargin(2 * find(strcmpi(varargin(1:2:end), 'radius')))));
  if has_larger_ball || ~isreal(M) || norm(M) > 1 + 100 * eps(class(M))
    refuse('the options must leave the draw real, and of norm at most 1; radius is the fourth argument');
  end
  A = M(1:k, 1:k);
  B = M(1:k, k + 1:end);
  C = radius * M(k + 1:end, 1:k);
  D = radius * M(k + 1:end, k + 1:end);
  if Ts ~= 0
    G = ss(A, B, C, D, Ts);
  else  % z = (w0 + s) / (w0 - s) keeps the stability and the gain
    w0 = double(w0);
    R = inv(eye(k) + A);
    G = ss(w0 * (A - eye(k)) * R, sqrt(2 * w0) * R * B, sqrt(2 * w0) * C * R, D - C * R * B);
  end
end

function refuse(cause)
  error('ballsample:badInput', 'dynamic_block: %s', cause);
end
