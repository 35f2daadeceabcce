% How likely is x' = (A + B*Delta*C) x to be stable, for Delta uniform on the ball
% of radius rho? Runs in Octave or MATLAB, with ballsample on the PATH.

% Three unit masses in a chain of springs and dampers. Delta is an uncertain 3x3
% coupling from their velocities to the forces on them.
stiffness = [2 -1 0; -1 2 -1; 0 -1 2];
damping = 0.5;
A = [zeros(3), eye(3); -stiffness, -damping * eye(3)];
B = [zeros(3); eye(3)];
C = [zeros(3), eye(3)];

% Chernoff's bound: with this many draws, each estimate is within epsilon of the
% truth, except with probability delta.
epsilon = 0.02;
delta = 0.01;
count = ceil(log(2 / delta) / (2 * epsilon^2));

% A draw from the unit ball, times rho, is a draw from the ball of radius rho.
file = [tempname() '.mat'];
status = system(sprintf('ballsample sample -n 3 --count %d --seed 1 -o "%s"', count, file));
assert(status == 0, 'ballsample failed');
load(file, 'Delta');
delete(file);

radii = [0.25 0.49 0.6 0.8 1 1.5 2 3];
probability = zeros(size(radii));
for r = 1:numel(radii)
  for k = 1:count
    stable = max(real(eig(A + B * (radii(r) * Delta(:, :, k)) * C))) < 0;
    probability(r) = probability(r) + stable;
  end
end
probability = probability / count;

fprintf('%d draws; each probability is within %g with confidence %g\n', count, epsilon, 1 - delta);
fprintf('radius  P(stable)\n');
fprintf('%6.2f  %9.3f\n', [radii; probability]);

% Below the damping, every Delta still lets the energy fall.
assert(all(probability(radii < damping) == 1));
