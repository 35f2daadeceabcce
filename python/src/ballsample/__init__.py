"""Matrices drawn exactly uniformly from the spectral-norm ball.

That ball is the set of matrices that stretch no vector by more than a given radius.

    for step in range(100):
        delta = ballsample.sample(19, 50, radius=0.1, seed=1, first=step)

sample draws matrices, and sigma only their singular values. distribution gives the exact law of a
singular value as SciPy would, and law gives it to any digits. compare judges the shortcut that sets them
all to the radius, precision measures what rounding costs the recursion, and check tests anyone's sample.
For training with perturbed weights, see ballsample.torch.

The work is done by the package's own Go binary, so draws equal the command's bit for bit.
Keywords are named as the command's flags are, and bad arguments raise ValueError.
"""

from importlib import metadata as _metadata

from ballsample._check import Report, Test, check
from ballsample._compare import Comparison, compare
from ballsample._distribution import Distribution, distribution
from ballsample._draws import sample, sigma
from ballsample._law import Law, law
from ballsample._precision import Precision, PrecisionRow, PrecisionValue, precision

__all__ = [
    "Comparison",
    "Distribution",
    "Law",
    "Precision",
    "PrecisionRow",
    "PrecisionValue",
    "Report",
    "Test",
    "check",
    "compare",
    "distribution",
    "law",
    "precision",
    "sample",
    "sigma",
]

try:
    __version__ = _metadata.version("ballsample")
except _metadata.PackageNotFoundError:  # imported from a clone, without installing
    __version__ = "0.dev0"
