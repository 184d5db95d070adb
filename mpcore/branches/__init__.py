"""Smooth branches of eigenpairs along a path, which `Hamiltonian.follow` gives."""

from mpcore.branches.result import Branches

__all__ = ["Branches"]
