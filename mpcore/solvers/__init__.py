"""Operators, and their eigenpairs and linear solves: dense, factorised or iterative.

The eigenproblem is Hψ = λSψ, and vectors are rows. A `name` is what error messages call an operator.
"""

from mpcore.solvers.base import Solver
from mpcore.solvers.choice import choose_solver
from mpcore.solvers.family import AffineFamily, Solutions
from mpcore.solvers.fill import FillEstimate
from mpcore.solvers.levels import Eigenpairs, Gap
from mpcore.solvers.matrices import EPS, Array, Matrix, apply, combine, dense, norm_bound
from mpcore.solvers.reporting import reporting_to
from mpcore.solvers.resolvents import Resolvent
from mpcore.solvers.selection import Selection

__all__ = [
    "EPS",
    "AffineFamily",
    "Array",
    "Eigenpairs",
    "FillEstimate",
    "Gap",
    "Matrix",
    "Resolvent",
    "Selection",
    "Solutions",
    "Solver",
    "apply",
    "choose_solver",
    "combine",
    "dense",
    "norm_bound",
    "reporting_to",
]
