"""Choose the dense, the factorised or the iterative solver for a problem. docs/library.md has the rules."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from mpcore.errors import InputError
from mpcore.solvers.base import Solver
from mpcore.solvers.factorised import FactorisedSolver
from mpcore.solvers.fill import FillEstimate
from mpcore.solvers.iterative import IterativeSolver
from mpcore.solvers.lapack import DenseSolver
from mpcore.solvers.levels import MAX_LEVELS_BELOW
from mpcore.solvers.matrices import is_diagonal, is_explicit
from mpcore.solvers.operators import as_operator, has_no_matrix, unwrap

KINDS = ("auto", "dense", "factorised", "iterative")
# These limits are heuristics for time and memory. The bandwidth is that of the Cuthill–McKee ordering.
DENSE_BY_DEFAULT = 64  # up to this dimension, "auto" is the dense solver
ALWAYS_DENSE = 16  # up to this dimension there is no room for a Krylov space
DENSE_IF_NEEDED = 2048  # up to this dimension, a problem that suits no other solver is made dense
MAX_DENSE = 16_384  # the largest dimension for solver="dense"
CHEAP_BANDWIDTH, MAX_BANDWIDTH = 300, 12_000  # up to which a factorization is cheap, and still feasible


def choose_solver(
    H0: Any,
    others: Sequence[Any] = (),
    *,
    overlap: Any = None,
    kind: str = "auto",
    preconditioner: Any = None,
    levels: range | None = range(1),
) -> Solver:
    """The solver for H0 plus combinations of the `others`, which perturb it.

    The options are those of `References`. `levels` is None if the level is to be the one nearest to some
    energy. Only the overlap is checked here; pass the other operators through the solver's `operator`.

    Examples
    --------
    >>> from mpcore.models import example_2d, ising_chain
    >>> [choose_solver(H0, rest).kind for H0, *rest in (example_2d(6), example_2d(60), ising_chain(12))]
    ['dense', 'factorised', 'iterative']
    """
    kind = "factorised" if kind == "factorized" else kind
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"solver must be one of {', '.join(map(repr, KINDS))}, not {kind!r}.")
    if preconditioner is not None and kind not in ("auto", "iterative"):
        raise InputError(f"Only the iterative solver takes a preconditioner, not the {kind} one.")
    operators = [unwrap(A) for A in (H0, *others, overlap) if A is not None]
    N = dimension_of(H0)
    if kind == "auto":
        kind = "iterative" if preconditioner is not None else _default_kind(operators, N, levels)
    # A Krylov space must be larger than the number of levels that it finds: three times, as a rule of thumb.
    level_count = 1 if levels is None else levels.stop if kind == "iterative" else len(levels)
    if max(ALWAYS_DENSE, 3 * level_count) >= N and N <= DENSE_IF_NEEDED:
        kind = "dense"
    if kind == "dense":
        if N > MAX_DENSE and not isinstance(operators[0], np.ndarray):
            raise InputError(f"A dense matrix of dimension {N:,} is too large; the limit is {MAX_DENSE:,}.")
        return DenseSolver(N, overlap)
    return (
        FactorisedSolver(N, overlap) if kind == "factorised" else IterativeSolver(N, overlap, preconditioner)
    )


def dimension_of(H0: Any) -> int:
    """Its dimension. Only what has no square shape, or is no operator at all, is checked here."""
    shape: Any = H0.shape if is_explicit(H0 := unwrap(H0)) or has_no_matrix(H0) else ()
    return shape[0] if len(shape) == 2 and shape[0] == shape[1] > 0 else as_operator(H0, "H0").shape[0]


def _default_kind(operators: list[Any], N: int, levels: range | None) -> str:
    interior = levels is None or levels.start > MAX_LEVELS_BELOW
    if N <= DENSE_BY_DEFAULT or (levels is not None and min(3 * levels.stop, DENSE_IF_NEEDED) >= N):
        return "dense"
    if any(has_no_matrix(A) for A in operators):
        return "dense" if interior and N <= DENSE_IF_NEEDED else "iterative"
    if not any(sparse.issparse(A) for A in operators):
        return "dense"
    patterns = [sparse.csr_array(A) for A in operators if sparse.issparse(A) and A.shape == (N, N)]
    if N <= CHEAP_BANDWIDTH or not (patterns := [A for A in patterns if not is_diagonal(A)]):
        return "factorised"
    fill = FillEstimate.of(patterns)
    # `krylov_is_cheaper` compares rough operation counts of a factorization and of Lanczos.
    if fill.bandwidth <= CHEAP_BANDWIDTH or not fill.krylov_is_cheaper:
        return "factorised"
    return "factorised" if interior and fill.bandwidth <= MAX_BANDWIDTH else "iterative"
