"""Which solver suits a problem. docs/library.md gives the rules."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from mpcore.errors import InputError
from mpcore.solvers.base import Solver
from mpcore.solvers.factorised import FactorisedSolver
from mpcore.solvers.iterative import IterativeSolver
from mpcore.solvers.lapack import DenseSolver
from mpcore.solvers.levels import DEEP
from mpcore.solvers.matrices import Matrix, is_diagonal
from mpcore.solvers.operators import as_operator, has_no_matrix, unwrap

KINDS = ("auto", "dense", "factorised", "iterative")
SMALL = 64  # up to this dimension, anything is solved as dense unless the user says otherwise
TINY = 16  # and up to this one even then: there is no room for a Krylov space
AFFORDABLE, MAX_DENSE = 2048, 16_384  # dimensions up to which an array is formed: at need, and on request
NARROW, WIDE = 300, 12_000  # fronts up to which a factorization is cheap, and bearable


def choose_solver(
    H0: Any,
    others: Sequence[Any] = (),
    *,
    overlap: Any = None,
    kind: str = "auto",
    preconditioner: Any = None,
    levels: range | None = range(1),
) -> Solver:
    """The solver for H0 plus combinations of the `others`.

    Parameters
    ----------
    H0, others, overlap : operators
        Dense, sparse, a `LinearOperator` or a `Qobj`. Only the overlap is checked here; pass the rest
        through the solver's `operator`.
    kind : {"auto", "dense", "factorised", "iterative"}
    preconditioner : operator or callable, optional
        About (H − σS)⁻¹ for a σ below the spectrum. It asks for the iterative solver.
    levels : range or None
        The levels that will be asked for. None stands for a level that is known by its energy only.

    Returns
    -------
    Solver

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
        kind = "iterative" if preconditioner is not None else _suited(operators, N, levels)
    # Lanczos needs room beside the levels that it finds.
    found = 1 if levels is None else levels.stop if kind == "iterative" else len(levels)
    if max(TINY, 3 * found) >= N and N <= AFFORDABLE:
        kind = "dense"
    if kind == "dense":
        if N > MAX_DENSE and not isinstance(operators[0], np.ndarray):
            raise InputError(f"A dense matrix of dimension {N:,} is too large; the limit is {MAX_DENSE:,}.")
        return DenseSolver(N, overlap)
    return (
        FactorisedSolver(N, overlap) if kind == "factorised" else IterativeSolver(N, overlap, preconditioner)
    )


def dimension_of(H0: Any) -> int:
    shape: Any = getattr(H0, "shape", ())
    return shape[0] if len(shape) == 2 and shape[0] == shape[1] > 0 else as_operator(H0, "H0").shape[0]


def _suited(operators: list[Any], N: int, levels: range | None) -> str:
    deep = levels is None or levels.start > DEEP
    if N <= SMALL or (levels is not None and min(3 * levels.stop, AFFORDABLE) >= N):
        return "dense"
    if any(has_no_matrix(A) for A in operators):
        return "dense" if deep and N <= AFFORDABLE else "iterative"
    if not any(sparse.issparse(A) for A in operators):
        return "dense"
    patterns = [sparse.csr_array(A) for A in operators if sparse.issparse(A) and A.shape == (N, N)]
    if N <= NARROW or not (patterns := [A for A in patterns if not is_diagonal(A)]):
        return "factorised"
    graph = _union(patterns)
    front = _front(graph)
    # A factorization costs about front³; a Krylov solve, a few products for each of the N / front layers.
    costly = front > NARROW and front**4 > 12.0 * graph.nnz * N
    return "iterative" if costly and (not deep or front > WIDE) else "factorised"


def _union(patterns: list[Matrix]) -> Matrix:
    graph = None
    for A in patterns:
        if graph is None or not (
            np.array_equal(A.indptr, graph.indptr) and np.array_equal(A.indices, graph.indices)
        ):
            ones = sparse.csr_array((np.ones(len(A.indices)), A.indices, A.indptr), A.shape)
            graph = ones if graph is None else graph + ones
    return graph


def _front(graph: Matrix) -> int:
    """The widest layer of a breadth-first search: about the separator that a factorization fills in."""
    order, parents = breadth_first_order(graph, 0)
    if 2 * len(order) < graph.shape[0]:  # symmetry sectors: take the largest
        labels = connected_components(graph, directed=False)[1]
        order, parents = breadth_first_order(graph, int((labels == np.bincount(labels).argmax()).argmax()))
    position = np.empty(graph.shape[0], int)
    position[order] = np.arange(len(order))
    return int((position[order[1:]] - position[parents[order[1:]]]).max(initial=0))
