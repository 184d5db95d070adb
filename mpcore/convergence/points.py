"""The exceptional points that limit a level's series along a line, and the rates that they predict."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from mpcore.convergence.crossings import GapSample, narrowest, scan_gap, split_at_crossings
from mpcore.convergence.reduced import is_reduced, singularity_again, singularity_near
from mpcore.convergence.search import Coalescence
from mpcore.convergence.sectors import within_sector
from mpcore.convergence.truncation import at_cutoff, has_moved
from mpcore.errors import ConvergenceError, DegenerateLevelError, InputError, InputWarning
from mpcore.progress import ProgressOption
from mpcore.references import References, takes_references
from mpcore.solvers import Array, Selection, choose_solver, reporting_to
from mpcore.solvers.family import AffineFamily
from mpcore.solvers.matrices import real_vector

GAP_SAMPLES, FEWER_GAP_SAMPLES = 33, 9  # of a small and of a large problem
BESIDE_A_CROSSING = 1e-3  # of the interval: no series is centred nearer to one than this


@dataclass(frozen=True, eq=False)
class Singularity:
    centre: float  # the real z from which it was found
    found: Coalescence
    at_cutoff: bool

    @property
    def z(self) -> complex:
        return self.centre + self.found.h

    @property
    def error(self) -> float:
        return self.found.error

    def is_same(self, other: "Singularity") -> bool:
        return abs(self.z - other.z) <= 1e-7 * self.z.imag + 10 * (self.error + other.error)


@dataclass(frozen=True)
class Branch:
    """An interval without a true crossing, on which the projector is one analytic function."""

    start: float
    stop: float
    singularities: tuple[Singularity, ...]


@dataclass(frozen=True, eq=False, repr=False)
class ExceptionalPoints(Sequence[complex]):
    """What `exceptional_points` found. It is a sequence of the points, and takes ``np.asarray(...)``.

    Attributes
    ----------
    points : ndarray
        The branch points with Im z > 0, by ascending real part. Their conjugates are branch points too.
    errors : ndarray
        The last correction of each, which is usually far more than its error.
    is_estimate : bool
        Whether they were found and checked in a reduced basis, and not in the whole space.
    crossings : ndarray
        The real z in the span at which the level truly crosses another, as between symmetry sectors. They
        limit no series: it converges through them, to what is then another level.
    poles : ndarray
        Points at which the level coalesces with others but is not exchanged with one, as a chiral zero mode
        does. Its energy is analytic there. Its projector is not, so they limit the series too.
    levels : range
    span : (float, float)
    basis_points : ndarray
        Those of the points and poles that lie elsewhere in the `larger` basis. Empty without one.
    at_cutoff : ndarray of bool
        For each point, whether its state lives on the last vectors of a basis that ascends in energy.
    """

    points: Array
    errors: Array
    is_estimate: bool
    crossings: Array
    poles: Array
    levels: range
    span: tuple[float, float]
    _branches: tuple[Branch, ...]
    at_cutoff: Array
    basis_points: Array

    @property
    def moves(self) -> Array:
        """For each of the `points`, whether it is among the `basis_points`."""
        return np.isin(self.points, self.basis_points)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, index: Any) -> Any:
        return self.points[index]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.points, dtype)

    def __repr__(self) -> str:
        kinds = {"exceptional points": self.points, "true crossings": self.crossings, "poles": self.poles}
        found = [f"{name} {', '.join(f'{z:.8g}' for z in zs)}" for name, zs in kinds.items() if len(zs)]
        found = found if len(self) else ["no exceptional point", *found]
        if len(self.basis_points):
            found.append(f"moved by a larger basis: {', '.join(f'{z:.8g}' for z in self.basis_points)}")
        return f"<{'; '.join(found)}{'; estimated in a reduced basis' * self.is_estimate}>"

    def belongs_to_basis(self, point: complex | None) -> bool:
        """Whether this is one of the `basis_points`, and so no property of the problem.

        Examples
        --------
        >>> H0, flip = np.diag([0.0, 2.0]), np.array([[0.0, 1.0], [1.0, 0.0]])
        >>> larger = np.diag([0.0, 2.0, 5.0]), np.zeros((3, 3)), np.pad(flip, (0, 1))
        >>> found = exceptional_points(H0, 0 * flip, flip, larger=larger)
        >>> found.belongs_to_basis(found.limiting(0))
        False
        """
        return bool((self.basis_points == point).any())

    def limiting(self, *references: float) -> complex | None:
        """The point or pole that limits the series about one reference, or the two-point series about two.

        It minimises the product of its distances from them. None if the series converges everywhere.

        Raises
        ------
        InputError
            If a reference lies outside the span, or a true crossing lies at one or between the two.

        Examples
        --------
        >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
        >>> found = exceptional_points(np.diag([0.0, 2.0]), 0 * flip, flip)
        >>> round(found.limiting(0.5).imag, 9)
        1.0
        """
        places = real_vector(references, "The references")
        low, high = places.min(), places.max()
        if low < self.span[0] or high > self.span[1]:
            raise InputError(f"The references must lie in the span {self.span}, not at {places.tolist()}.")
        branch = next((b for b in self._branches if b.start <= low and high <= b.stop), None)
        if branch is None or ((low <= self.crossings) & (self.crossings <= high)).any():
            where = f"at z = {low:.6g}" if low == high else f"between z = {low:.6g} and {high:.6g}"
            raise InputError(f"The level crosses another {where}, so no one analytic function is expanded.")
        candidates = [singularity.z for singularity in branch.singularities]
        return min(candidates, key=lambda z: _mean_distance(z, places), default=None)

    def ratio(self, target: Any, *references: float) -> Any:
        """The factor by which the error at `target` changes with each order, in the end. Above 1 it diverges.

        With one reference a it is |z − a| / |z* − a|, for standard theory. With two, a and b, it is
        √(|(z − a)(z − b)| / |(z* − a)(z* − b)|), for multipoint theory. z* is the `limiting` point.
        An array of targets gives an array of ratios.

        Examples
        --------
        >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
        >>> found = exceptional_points(np.diag([0.0, 2.0]), 0 * flip, flip)
        >>> round(found.ratio(0.5, 0), 4), round(found.ratio(0.5, 0, 1), 4)
        (0.5, 0.4204)
        """
        if len(references) not in (1, 2):
            raise InputError(f"Name one reference or two, not {len(references)}.")
        targets = np.asarray(target)
        if targets.dtype.kind not in "iufc" or not np.isfinite(targets).all():
            raise InputError("target must be a finite number, or an array of them.")
        point, places = self.limiting(*references), np.array(references, float)
        radius = np.inf if point is None else _mean_distance(point, places)
        ratios = _mean_distance(targets, places) / radius
        return ratios if targets.ndim else float(ratios)


def _mean_distance(z: complex | Array, places: Array) -> Any:
    """The geometric mean of the distances to the places, for each z."""
    return np.prod(abs(np.subtract.outer(z, places)) ** (1 / len(places)), axis=-1)


def _singularities(family: AffineFamily, centres: list[float]) -> tuple[Singularity, ...]:
    """All that are nearest to some real z from the first of the ascending `centres` to the last.

    If one point limits the series about two centres, it limits those in between, whose discs lie in the
    union of the two. If two points do, the next centre is the z that is equally far from both.
    """
    found: list[Singularity] = []

    def nearest(z: float) -> Singularity | None:
        if (point := singularity_near(family, z)) is None:
            return None
        new = Singularity(z, point, at_cutoff(family, point.right))
        if (known := next(filter(new.is_same, found), None)) is None:
            found.append(new)
        return known or new

    pending = list(pairwise((z, nearest(z)) for z in centres))
    while pending:
        (a, p), (b, q) = pending.pop()
        if p is None or q is None or p.z.real >= q.z.real:
            continue
        z = (p.z.real + q.z.real + (q.z.imag - p.z.imag) / (q.z.real - p.z.real) * (q.z.imag + p.z.imag)) / 2
        count = len(found)
        if a < z < b and (middle := nearest(z)) and len(found) > count:
            pending += [((a, p), (z, middle)), ((z, middle), (b, q))]
    return tuple(found)


def _branches(family: AffineFamily, samples: list[GapSample]) -> tuple[list[float], list[Branch]]:
    """The true crossings, and the intervals between them."""
    crossings, intervals = split_at_crossings(samples)
    if not intervals:
        start = samples[0].z
        raise family.degeneracy(np.array([start]), samples[0].gaps.min(), f"H({start:.6g})")
    # A reduced basis sees a narrow avoided crossing only from nearby.
    hints = narrowest(samples) if _is_estimate(family) else []
    degenerate = {sample.z for sample in samples if not sample.isolated}
    branches, has_others = [], len(family.levels) < family.solver.dimension
    for a, b in intervals:
        margin = BESIDE_A_CROSSING * (b - a)
        first, last = a + margin * (a in degenerate), b - margin * (b in degenerate)
        centres = sorted({first, last, *(z for z in hints if first < z < last)})
        branches.append(Branch(a, b, _singularities(family, centres if has_others else [])))
    return crossings, branches


def _distinct(singularities: list[Singularity]) -> list[Singularity]:
    distinct: list[Singularity] = []
    for found in sorted(singularities, key=lambda s: s.z.real):
        if not any(map(found.is_same, distinct)):
            distinct.append(found)
    return distinct


def _is_estimate(family: AffineFamily) -> bool:
    return is_reduced(family) and len(family.levels) < family.solver.dimension


def _search(family: AffineFamily, start: float, stop: float) -> tuple[list[float], list[Branch], bool]:
    """`_branches`, and whether they are estimates. It passes over levels that touch these but never mix."""
    count = FEWER_GAP_SAMPLES if _is_estimate(family) else GAP_SAMPLES
    samples = scan_gap(family, start, stop, count)
    # Two samples in a row are degenerate where a gap falls below rounding, and seldom at a crossing.
    touches = any(not (left.isolated or right.isolated) for left, right in pairwise(samples))
    if not (touches and (sector := within_sector(family, samples, count))):
        try:
            return *_branches(family, samples), _is_estimate(family)
        except (ConvergenceError, DegenerateLevelError):
            if touches or not (sector := within_sector(family, samples, count)):
                raise
    return *_branches(*sector), _is_estimate(sector[0])


def _larger_family(larger: Any, family: AffineFamily) -> AffineFamily:
    if isinstance(larger, References) and len(larger.G) > 1:
        larger = larger.H0, larger.G[0], larger.G[1] - larger.G[0], larger.overlap
    if not isinstance(larger, tuple | list) or len(larger) not in (3, 4):
        raise InputError("larger must be two References, or (H0, base, direction) and then any overlap.")
    H0, base, direction, overlap = (*larger, None)[:4]
    solver = choose_solver(H0, [base, direction], overlap=overlap)
    if solver.dimension <= family.solver.dimension:
        sizes = f"{solver.dimension} basis vectors, and the problem itself {family.solver.dimension}"
        raise InputError(f"The larger problem has {sizes}.")
    H = solver.operator(H0, "the larger H0") + solver.operator(base, "the larger base")
    return AffineFamily(solver, H, [solver.operator(direction, "the larger direction")], family.levels)


def _moves(point: Singularity, larger: AffineFamily, span: tuple[float, float]) -> bool:
    try:
        again = singularity_again(larger, point.centre, point.found)
    except DegenerateLevelError:  # only the smaller basis kept the level from its neighbour
        return True
    return again is None or has_moved(point.z, point.error, point.centre + again.h, span)


@takes_references
def exceptional_points(
    H0: Any,
    base: Any,
    direction: Any,
    span: tuple[float, float] = (0, 1),
    level: int | range = 0,
    *,
    near: float | None = None,
    overlap: Any = None,
    solver: str = "auto",
    preconditioner: Any = None,
    larger: Any = None,
    warn: bool = True,
    progress: ProgressOption = None,
) -> ExceptionalPoints:
    """The branch points of a level of H0 + base + z · direction that limit its series about a z in `span`.

    In ``exceptional_points(refs, span)``, z is 0 at the first reference and 1 at the second. `refs` then also
    gives the level, the overlap, the solver and the preconditioner.

    The points also decide where the two-point series of any two references in the span converges. Each
    is checked: two eigenvalues coalesce there, and a loop about it, reached from the real axis, exchanges the
    level with another. That none is missed is not proved. Above the dimension 80 the search and the checks
    run in a reduced basis, and the result says that it is an estimate.

    Parameters
    ----------
    H0, base, direction : operator
        Hermitian, as for `References`, in any units.
    span : (float, float)
        An interval of real z. Its ends may be equal.
    level : int or range
        Counted from 0 at the bottom, at each real z. For a group, only meetings with other levels count.
    near : float, optional
        In place of `level`: the level that is nearest to this energy at the start of the span.
    overlap, solver, preconditioner, progress
        As for `References`.
    larger : References or tuple, optional
        The same problem in a larger basis: its references, or its (H0, base, direction) with any overlap as a
        fourth. Each point is sought again there, and `moves` marks those that belong to the basis.
    warn : bool
        Whether to warn of points `at_cutoff`, if there is no `larger` basis to settle the matter.

    Returns
    -------
    ExceptionalPoints

    Raises
    ------
    DegenerateLevelError
        If the level touches a neighbour all along the span.
    ConvergenceError
        If the level is coupled to others, but no point passes the checks.

    Warns
    -----
    InputWarning
        If a point's state lives on the last basis vectors, so that the point may come from the truncation.

    Examples
    --------
    >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> exceptional_points(np.diag([0.0, 1.0]), 0.1 * flip, np.diag([2.0, 0.0]))
    <exceptional points 0.5+0.1j>
    >>> exceptional_points(np.diag([0.0, 1.0]), 0 * flip, np.diag([2.0, 0.0]))
    <no exceptional point; true crossings 0.5>
    >>> from mpcore import References
    >>> exceptional_points(References(np.diag([0.0, 2.0]), [-flip, 3 * flip]))
    <exceptional points 0.25+0.25j>
    """
    ends = real_vector(span, "span")
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"span must be a start and a stop that is no smaller, not {ends.tolist()}.")
    start, stop = ends.tolist()
    selection = Selection.of(H0, [base, direction], level, near, overlap, solver, preconditioner)
    chosen, levels = selection.solver, selection.levels
    H = chosen.operator(H0, "H0") + chosen.operator(base, "base")
    B = chosen.operator(direction, "direction")

    with reporting_to(progress):
        if levels is None:
            assert selection.near is not None
            levels = chosen.nearest(H + start * B, selection.near, f"H({start:.6g})").levels
        family = AffineFamily(chosen, H, [B], levels, selection.near)
        larger = None if larger is None else _larger_family(larger, family)
        crossings, branches, reduced = _search(family, start, stop)
        distinct = _distinct([s for branch in branches for s in branch.singularities])
        points, poles = ([s for s in distinct if s.found.is_pole == kind] for kind in (False, True))
        moved = [s.z for s in distinct if larger is not None and _moves(s, larger, (start, stop))]

    result = ExceptionalPoints(
        np.array([s.z for s in points], complex),
        np.array([s.error for s in points]),
        reduced,
        np.array(crossings),
        np.array([s.z for s in poles], complex),
        levels,
        (start, stop),
        tuple(branches),
        np.array([s.at_cutoff for s in points], bool),
        np.array(moved, complex),
    )
    if warn and larger is None and result.at_cutoff.any():
        warnings.warn(
            f"At z = {', '.join(f'{z:.4g}' for z in result.points[result.at_cutoff])} the state lives on the "
            "last basis vectors. If the matrix is a truncation, that exceptional point belongs to the basis: "
            "pass the problem in a larger one as larger=… to check.",
            InputWarning,
            stacklevel=3,
        )
    return result
