"""The peak memory of a computation, estimated before it starts from the shapes of its largest arrays.

The factors count the copies of an array that are alive at once. They are heuristics, set so that the estimate
stays above the peaks that tests/benchmarks/memory.py measures.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from scipy import sparse

from mpcore.solvers import FillEstimate, Matrix, choose_solver

MARGIN = 1.2  # for the smaller arrays, and for freed memory that the process keeps
PLOTS = 32 * 2**20  # bytes
LARGEST_SUBSPACE = 1500  # mpcore refuses to span the corrections with more vectors
LOWEST_INTERIOR = 17  # from this level on, a factorised solve skips the levels below


@dataclass(frozen=True)
class Footprint:
    """What the operators and their solver contribute."""

    dimension: int
    solver: str
    itemsize: int  # bytes a number
    entries: int  # stored in the fullest operator
    fill: int  # the entries of a sparse triangular factor

    @classmethod
    def of(cls, operators: Sequence[Matrix], solver: str, levels: range) -> "Footprint":
        """H0 comes first, and an overlap counts as one more operator."""
        H0, *others = operators
        N, solver = H0.shape[0], choose_solver(H0, others, kind=solver, levels=levels).kind
        patterns = [A for A in operators if sparse.issparse(A)]
        entries = N * N if solver == "dense" else max(getattr(A, "size", N) for A in operators)
        fill = entries if solver == "factorised" else 0
        if fill and patterns:
            # The band bounds it, and nested dissection fills a few dozen separators of the band's width.
            width = FillEstimate.of([sparse.csr_array(A) for A in patterns]).bandwidth
            fill += min(N * width // 2, 30 * width**2)
        is_complex = any(A.dtype.kind == "c" for A in operators)
        return cls(N, solver, 16 if is_complex else 8, entries, fill)


@dataclass(frozen=True)
class Load:
    """What is computed with them. By default, only the references are solved."""

    references: int = 1
    order: int = 0
    batch: int = 1  # points at which the series are evaluated at once
    states: int = 0  # points whose exact states are kept at once
    samples: int = 0  # points at which a term of the series is formed as a matrix
    pixels: int = 0


def peak_bytes(problem: Footprint, levels: range, load: Load) -> float:
    N, n, g, orders = problem.dimension, load.references, len(levels), load.order + 1
    # The corrections at all weights span about this many dimensions, to working precision.
    rank = min(N, LARGEST_SUBSPACE, g * (n + 4 * n**2 * load.order**1.3))
    is_dense = problem.solver == "dense"
    skips_lower = problem.solver == "factorised" and levels.start >= LOWEST_INTERIOR
    solved = min(N, 2 + (g if skips_lower else levels.stop))

    if is_dense:
        solves = (16 + 8 * n) * problem.entries
    else:
        # A factorization is L and U with their indices, and each reference has one for each shift.
        solves = 3 * (8 + 3 * n) * problem.entries + 3 * (4 + n * n * g) * problem.fill
        solves += N * (40 + 6 * solved + 8 * orders * n * n * g)
    subspace = 0 if is_dense else 6 * rank * N + (4 + 3 * n) * rank**2
    factors = 8 * orders * n * n * g * (N if is_dense else rank)
    series = load.batch * (factors + 1.5 * (orders * n * g) ** 2)
    states = 3 * load.states * solved * N
    terms = 4 * load.samples * rank**2
    pixels = 3 * load.pixels * (3 * orders + 10)
    arrays = problem.itemsize * (solves + subspace + max(series, terms) + states) + 8 * pixels
    return MARGIN * arrays + PLOTS
