"""Operators, and their eigenpairs and linear solves."""

from mpcore.solvers.levels import Gap
from mpcore.solvers.matrices import EPS, Array, Matrix, combine, dense, norm_bound

__all__ = ["EPS", "Array", "Gap", "Matrix", "combine", "dense", "norm_bound"]
