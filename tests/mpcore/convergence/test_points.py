"""Exceptional points against closed forms, DLMF, and the growth of the series that they limit."""

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import block_diag, eigh, sqrtm
from scipy.sparse.linalg import aslinearoperator

import mpcore
from mpcore import DegenerateLevelError, InputError, exceptional_points
from tests.problems import paper, random_hermitian

FLIP = np.array([[0.0, 1.0], [1.0, 0.0]])
THREE = np.array([[0, 0.05, 0.05], [0.05, 0.3, 0], [0.05, 0, 1.3]]), np.diag([0.0, 1, -1])
THREE_POINTS = [-0.301546 + 0.099856j, 1.301546 + 0.099856j]
MATHIEU = 1.4687686138j  # DLMF, table 28.6.1


def of_pencil(A, B, *arguments, **options):
    return exceptional_points(A, 0 * A, B, *arguments, **options)


def rotated(rng, *matrices):
    U = np.linalg.eigh(random_hermitian(rng, len(matrices[0])))[1]
    return [U @ M @ U.conj().T for M in matrices]


def mathieu(modes):
    """−d²/dx² and 2 cos 2x on exp(imx), |m| ≤ modes."""
    m = np.arange(-modes, modes + 1.0)
    return sparse.diags_array(m**2), sparse.diags_array([1.0, 1.0], offsets=[-2, 2], shape=(len(m),) * 2)


def test_the_papers_family():
    H0, V1, V2, *_ = paper()
    found = exceptional_points(H0, V1, V2, span=(0, 1.5))
    assert list(found) == pytest.approx([0.5918565 + 0.4017519j], abs=1e-7)
    assert not found.is_estimate and not len(found.crossings)
    for spacing, ratios in ((0.2, (0.140, 0.178, 0.158)), (1.5, (1.05, 0.755, 0.890))):
        predicted = [found.ratio(spacing / 2, *ends) for ends in ([0], [spacing], [0, spacing])]
        assert predicted == pytest.approx(ratios, rel=3e-3)


def test_a_pair_beyond_each_reference_and_none_from_another_sheet():
    found = of_pencil(*THREE)
    assert np.asarray(found) == pytest.approx(THREE_POINTS, abs=1e-6)
    assert [found.ratio(0.5, *ends) for ends in ([0], [1], [0, 1])] == pytest.approx(
        [1.57, 1.57, 0.776], rel=3e-3
    )
    # The point between the two upper levels is theirs, and is inside their group.
    assert list(of_pencil(*THREE, level=2)) == pytest.approx([0.5 + 0.0031j], abs=1e-4)
    assert list(of_pencil(*THREE, level=range(1, 3))) == pytest.approx(THREE_POINTS, abs=1e-6)
    assert list(of_pencil(*THREE, (0, 0.4))) == pytest.approx(THREE_POINTS[:1], abs=1e-6)
    assert len(of_pencil(*THREE, level=1)) == 3


def test_mathieus_equation_has_the_radii_of_dlmf():
    A, B = (M.toarray() for M in mathieu(12))
    assert list(of_pencil(A, B)) == pytest.approx([MATHIEU], abs=1e-10)
    for level in (1, 2):  # b₁ and a₁, which belong to two sectors and cross at 0
        found = of_pencil(A, B, level=level)
        assert list(abs(found.points)) == pytest.approx([3.7699574940], abs=1e-9)
        assert list(found.crossings) == [0]


@pytest.mark.parametrize("coupling", [3.0, 1e-2, 1e-6, 1e-10])
def test_two_levels_in_closed_form(coupling):
    (point,) = exceptional_points(np.diag([0.0, 1.0]), coupling * FLIP, np.diag([3.0, 0.0]))
    assert (point.real, point.imag) == pytest.approx((1 / 3, 2 * coupling / 3), rel=1e-5, abs=0)


@pytest.mark.parametrize(("energy", "unit", "zero"), [(1e-24, 1e-9, 0), (1e18, 1e7, 0), (1, 1, 1e5)])
def test_any_units_and_any_zero_of_energy(energy, unit, zero):
    A, B = rotated(np.random.default_rng(0), *THREE)
    found = of_pencil(energy * (A + zero * np.eye(3)), energy / unit * B, (0, unit))
    assert found.points / unit == pytest.approx(THREE_POINTS, abs=1e-6)


def test_an_overlap_gives_the_points_of_lowdins_basis():
    rng = np.random.default_rng(1)
    U = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    S = U @ np.diag([1, 1e-3, 1e-6]) @ U.T
    A, B = (sqrtm(S) @ M @ sqrtm(S) for M in THREE)
    assert list(of_pencil(A, B, overlap=S)) == pytest.approx(THREE_POINTS, abs=1e-6)
    assert of_pencil(A, B, overlap=S, near=1.2).levels == range(2, 3)


def test_a_hard_wall_is_a_boundary():
    x = np.linspace(-1, 1, 24)
    kinetic, tilt, inside = (
        30 * (2 * np.eye(24) - np.eye(24, k=1) - np.eye(24, k=-1)),
        np.diag(9 * x),
        abs(x) < 0.7,
    )
    walled = exceptional_points(kinetic, np.diag(1e14 * ~inside), tilt)
    assert list(walled) == pytest.approx(
        list(of_pencil(*(M[inside][:, inside] for M in (kinetic, tilt)))), rel=1e-6
    )


def test_families_without_a_point():
    A = np.diag([0.0, 1.0, 3.0])
    for B, level in ((0 * A, 0), (np.eye(3), 1), (A, 0), (np.ones((3, 3)), range(3))):
        found = of_pencil(A, B, level=level)
        assert not found and not len(found.crossings) and found.ratio(7, 0) == 0
    assert not of_pencil(np.ones((1, 1)), np.ones((1, 1)))


def test_a_true_crossing_is_reported_as_one():
    # The lowest levels of the two sectors are −√(1 + z²) and 0.35 − 2z − √(0.16 + (z − 1)²).
    Z = np.diag([1.0, -1.0])
    A, B = block_diag(Z, 0.35 * np.eye(2) + 0.4 * FLIP - Z), block_diag(FLIP, Z - 2 * np.eye(2))
    found = of_pencil(*rotated(np.random.default_rng(2), A, B))
    (z,) = found.crossings
    assert -np.hypot(1, z) == pytest.approx(0.35 - 2 * z - np.hypot(0.4, z - 1), abs=1e-10)
    assert list(found) == pytest.approx([1j, 1 + 0.4j], abs=1e-9)
    assert found.limiting(0) == pytest.approx(1j) and found.ratio(0.9, 0) == pytest.approx(0.9)
    assert "true crossings" in repr(found)
    with pytest.raises(InputError, match="crosses another between z = 0 and 1"):
        found.ratio(0.5, 0, 1)


def test_repeated_levels():
    A, B = rotated(np.random.default_rng(3), *(np.kron(M, np.eye(2)) for M in THREE))
    assert list(of_pencil(A, B, level=range(2))) == pytest.approx(THREE_POINTS, abs=1e-6)
    with pytest.raises(DegenerateLevelError, match="take levels 0 to 1 as a group"):
        of_pencil(A, B)
    # A singlet that falls under a doublet: before that, level 0 has no projector.
    found = of_pencil(np.diag([0.0, 0.0, 0.3]), np.diag([0.0, 0.0, -1.0]))
    assert list(found.crossings) == pytest.approx([0.3], abs=1e-9)


def test_many_levels_that_coalesce_at_once():
    def total(sigma):  # of three spins that do not interact
        return sum(np.kron(np.kron(np.eye(2**k), sigma), np.eye(2 ** (2 - k))) for k in range(3))

    assert list(of_pencil(total(np.diag([1.0, -1.0])), total(FLIP))) == pytest.approx([1j], abs=1e-5)
    # The middle level of a spin 1 is 0 for every z. Its projector has 1 + z² as a denominator.
    found = of_pencil(np.diag([1.0, 0, -1]), (np.eye(3, k=1) + np.eye(3, k=-1)) / 2**0.5, level=1)
    assert not found and list(found.poles) == pytest.approx([1j], abs=1e-6)
    assert found.ratio(0.5, 0) == pytest.approx(0.5)


@pytest.mark.parametrize("spin", [1, 2, 3])
def test_rounding_does_not_decide_between_a_pole_and_a_branch_point(spin):
    """S_z + z S_x has the levels m √(1 + z²), so a loop about i exchanges m with −m, and leaves m = 0."""
    m, rng = np.arange(-spin, spin + 1.0), np.random.default_rng(spin)
    raising = np.diag(np.sqrt(spin * (spin + 1) - m[:-1] * m[1:]), -1)
    for unit in 10 ** rng.uniform(-3, 3, 15):
        A, B = rotated(rng, unit * np.diag(m), unit * (raising + raising.T) / 2)
        middle, lowest = of_pencil(A, B, level=spin), of_pencil(A, B)
        assert not middle and list(middle.poles) == pytest.approx([1j], abs=1e-3)
        assert list(lowest) == pytest.approx([1j], abs=1e-3) and not len(lowest.poles)


@pytest.mark.parametrize("kind", ["dense", "sparse", "matrix-free"])
def test_a_large_problem_gives_an_estimate(kind):
    A, B = mathieu(45)
    store = {"dense": lambda M: M.toarray(), "sparse": sparse.csr_array, "matrix-free": aslinearoperator}[
        kind
    ]
    found = exceptional_points(store(A), store(0 * A), store(B), (0, 0.5))
    assert found.is_estimate and "estimated" in repr(found)
    assert list(found) == pytest.approx([MATHIEU], abs=1e-8)


def test_a_reduced_basis_inside_a_spectrum_with_an_overlap():
    # A complex 4 × 4 block, hidden among 100 levels that it does not couple to.
    rng = np.random.default_rng(4)
    a, b = np.diag([0.0, 1, 2.5, 4]), 1.5 * random_hermitian(rng, 4)
    rest = np.concatenate([np.linspace(-90, -20, 30), np.linspace(20, 90, 70)])
    A, B = rotated(rng, block_diag(a, np.diag(rest)), block_diag(b, 3 * random_hermitian(rng, 100)))
    R = np.eye(104) + 0.3 * np.eye(104, k=1)
    found = of_pencil(R.T @ A @ R, R.T @ B @ R, level=range(31, 33), overlap=R.T @ R)
    assert found.is_estimate
    assert list(found) == pytest.approx(list(of_pencil(a, b, level=range(1, 3))), abs=1e-7)


def all_meetings(A, B):
    """Every z where any two eigenvalues meet: the roots of the discriminant, a polynomial in z."""
    degree = len(A) * (len(A) - 1)
    circle = np.exp(2j * np.pi * np.arange(degree + 1) / (degree + 1))
    values = np.linalg.eigvals(A + circle[:, None, None] * B)
    i, j = np.triu_indices(len(A), 1)
    roots = np.roots(np.fft.fft(((values[:, i] - values[:, j]) ** 2).prod(axis=1))[::-1])
    return roots[roots.imag > 0]


@pytest.mark.filterwarnings("ignore::mpcore.GapWarning")  # convergence does not need a common gap
@pytest.mark.filterwarnings("ignore::mpcore.RoundingWarning")  # far less than the 5 % that is tested
def test_predicted_ratios_match_the_measured_ones_on_random_families():
    checked = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        size = int(rng.integers(3, 6))
        A, B = (random_hermitian(rng, size, seed % 2) for _ in "AB")
        first = int(rng.integers(size - 1))
        levels = range(first, min(first + 1 + seed % 3 // 2, size - 1))
        meetings = all_meetings(A, B)
        spacing = rng.uniform(1.6, 2.6) * abs(of_pencil(A, B, (0, 0), levels)[0])
        found, target = of_pencil(A, B, (0, spacing), levels), 0.45 * spacing
        assert all(abs(meetings - point).min() < 1e-5 * abs(point) for point in found)

        refs = mpcore.References(A, [0 * A, spacing * B], levels)
        states = eigh(A + target * B)[1][:, levels]
        approximations = {
            (0,): lambda order, refs=refs, G=target * B: refs.standard(G, order, 0),
            (spacing,): lambda order, refs=refs, G=target * B: refs.standard(G, order, 1),
            (0, spacing): lambda order, refs=refs: refs.multipoint([0.55, 0.45], order),
        }
        for ends, approximation in approximations.items():
            predicted = found.ratio(target, *ends)
            reach = np.prod([abs(np.append(meetings, found.limiting(*ends)) - end) for end in ends], axis=0)
            baselines = (abs(np.log(reach[:-1] / reach[-1])) < 0.1 * len(ends)).sum() - 1
            # Beside a very narrow crossing the two conjugate points cancel until far beyond order 48.
            is_weak = found.limiting(*ends).imag < 0.01 * spacing
            if baselines or is_weak or predicted < 0.58:  # below 0.58, order 48 is rounding
                continue
            early, late = (np.linalg.norm(approximation(n) - states @ states.conj().T) for n in (24, 48))
            assert (late / early) ** (1 / 24) == pytest.approx(predicted, rel=0.05), (seed, ends)
            checked += 1
    assert checked >= 45


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"span": (1, 0)}, "a start and a stop"),
        ({"span": (0, np.inf)}, "span must be finite"),
        ({"span": 1}, "span must be a flat"),
        ({"level": 5}, "level must be a whole number from 0 to 2"),
        ({"direction": np.eye(3, k=1)}, "direction is not Hermitian"),
        ({"direction": np.eye(2)}, r"direction has the shape \(2, 2\)"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        exceptional_points(**{"H0": THREE[0], "base": 0 * THREE[0], "direction": THREE[1]} | options)


def test_progress_may_stop_the_search_and_references_must_lie_in_the_span():
    def stop(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        of_pencil(*THREE, progress=stop)
    with pytest.raises(InputError, match="must lie in the span"):
        of_pencil(*THREE).ratio(0.5, 0, 2)


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
def test_a_large_commuting_family_whose_direction_vanishes_near_the_level(unit):
    levels, slopes = np.arange(90.0), np.r_[3.0, np.zeros(89)]
    found = of_pencil(*rotated(np.random.default_rng(0), unit * np.diag(levels), unit * np.diag(slopes)))
    assert len(found) == 0 and found.crossings == pytest.approx([1 / 3])


def test_ratios_of_many_targets():
    found = of_pencil(np.diag([0.0, 2.0]), np.array([[0.0, 1.0], [1.0, 0.0]]))  # the point is i
    z = np.array([0.2, 0.5])
    assert found.ratio(z, 0) == pytest.approx(z)
    assert found.ratio(z, 0, 1) == pytest.approx(np.sqrt(z * (1 - z) / np.sqrt(2)))
    with pytest.raises(InputError, match="target must be a finite number"):
        found.ratio(np.nan, 0)


def test_a_direction_that_hardly_touches_the_level_does_not_overflow():
    levels, direction = np.diag(np.arange(90.0)), np.eye(90, k=1) + np.eye(90, k=-1)
    direction[0, 1] = direction[1, 0] = 1e-30
    assert len(of_pencil(levels, direction, span=(0, 0.1))) == 0
