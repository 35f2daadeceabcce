"""Training with perturbed weights.

noise = Perturber(model, radius=0.1, seed=1)
with noise(step):
    loss_fn(model(x), y).backward()
optimizer.step()
"""

from ballsample.torch._perturber import Perturber

__all__ = ["Perturber"]
