"""Whether an emulator can pay. Sizes decide that, not the clock, so that the warnings are reproducible."""

import warnings

from mpcore.emulator.problem import AffineProblem
from mpcore.errors import CostWarning, InputWarning

LARGE_GROUP = 16  # levels; below this, either a query is much cheaper than a solve or both take microseconds
QUERY_OVERHEAD = 70  # the fixed part of a query takes as long as a direct solve of this dimension


def _query_costs_more(problem: AffineProblem, basis_size: int) -> bool:
    """Whether a query on a basis of this size takes more operations than an eigensolve of the whole problem.

    All eigenpairs of a dense matrix of order n take about 9n³ (Golub and Van Loan). For k pairs of a sparse
    one, 200 N k² is a generous count of Lanczos' reorthogonalisation.
    """
    N, k = problem.dimension, len(problem.levels)
    # A residual combines the basis's images under H0, each A_k and the overlap.
    images = (len(problem.operators) + 1) * basis_size
    query_flops = 9 * basis_size**3 + 2 * k * images * min(images, N)
    eigensolve_flops = 9 * N**3 if problem.solver.kind == "dense" else min(9 * N**3, 200 * N * k**2)
    return k >= LARGE_GROUP and query_flops > eigensolve_flops


def _time_of_lowest(dimension: int) -> int:
    """How the time of LAPACK for a few eigenpairs grows. The square is a fit, for dimensions under 1,000."""
    return dimension**3 + 600 * dimension**2


def warn_if_group_too_large(problem: AffineProblem, old_basis_size: int, basis_size: int) -> None:
    """It warns once, as the basis outgrows the limit, since such a training may go on for long."""
    if _query_costs_more(problem, basis_size) and not _query_costs_more(problem, old_basis_size):
        warnings.warn(
            f"This group of {len(problem.levels)} levels needs a basis of {basis_size} vectors, in a problem "
            f"of dimension {problem.dimension}. A query then costs more than a direct solve. Train fewer "
            "levels, or solve directly.",
            InputWarning,
            stacklevel=5,
        )


def warn_if_too_small(problem: AffineProblem, basis_size: int) -> None:
    """It warns if a query is expected to take more than half the time of a dense solve."""
    query = _time_of_lowest(QUERY_OVERHEAD) + _time_of_lowest(basis_size)
    if 2 * query > _time_of_lowest(problem.dimension) and not _query_costs_more(problem, basis_size):
        warnings.warn(
            f"This problem is too small for an emulator to pay: it has the dimension {problem.dimension}, "
            f"and the basis has {basis_size} vectors. A query saves little or nothing over scipy.linalg.eigh "
            "with subset_by_index. Solve directly, unless H itself is slow to build.",
            CostWarning,
            stacklevel=4,
        )
