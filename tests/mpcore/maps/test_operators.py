"""Both kinds of map on every kind of operator, against the same problem as plain dense matrices."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import mpcore
from mpcore.comparison.family import Family
from mpcore.regimes import RegimeProblem, boundaries, left_out, measure

pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")


def chain(size, *, defect=False, phase=1):
    """H0, base, direction, third and an overlap. With `defect`, one level lies in a gap at mid-spectrum."""
    x = np.linspace(-1, 1, size)
    if defect:
        hopping = np.where(np.arange(size - 1) % 2, 1.0, 0.3)
        diagonals = 0.1 * x, 0.3 * np.cos(9 * x), 0.2 * np.sin(17 * x)
    else:
        hopping = np.ones(size - 1)
        diagonals = 3 * x**2, 0.3 * np.sin(3 * x), 0.1 * np.cos(7 * x)

    def band(values):
        upper = sparse.diags_array(values, offsets=1, shape=(size, size))
        return upper + upper.conj().T

    overlap = sparse.diags_array(1 + 0.2 * x**2) + band(np.full(size - 1, 0.1 * np.conj(phase)))
    return -band(phase * hopping), *map(sparse.diags_array, diagonals), overlap


def loewdin(matrices, overlap):
    values, vectors = np.linalg.eigh(np.eye(matrices[0].shape[0]) if overlap is None else overlap.toarray())
    root = (vectors / np.sqrt(values)) @ vectors.conj().T
    return [root @ A.toarray() @ root for A in matrices]


def case(name):
    """The operators and options as the user gives them, and as dense matrices in an orthonormal basis."""
    size = 30 if "dense" in name else 131
    *matrices, overlap = chain(
        size, defect="interior" in name, phase=np.exp(0.4j) if "complex" in name else 1
    )
    overlap = overlap if "overlap" in name else None
    level = size // 2 if "interior" in name else range(1, 3) if "group" in name else 0
    plain = loewdin(matrices, overlap)
    units = 1e-21 if "joules" in name else 1e12 if "hertz" in name else 1
    given = [units * A for A in matrices]
    if "matrix-free" in name:
        given = list(map(aslinearoperator, given))
    options = {"level": level, "overlap": overlap, "mu": "auto"}
    if "near" in name:
        options |= {"level": 0, "near": units * np.linalg.eigvalsh(plain[0] + plain[1])[level]}
    if "iterative" in name:
        options["solver"] = "iterative"
    return given, options, plain, {"level": level, "mu": "auto"}


CASES = [
    "dense overlap",
    "dense complex overlap group",
    "dense joules",
    "factorised complex overlap hertz",
    "factorised interior near",
    "factorised interior overlap joules",
    "iterative overlap",
    "matrix-free group hertz",
]


def references(operators, options):
    H0, base, direction, _ = operators
    return mpcore.References(H0, [base, base + 0.2 * direction], **options)


@pytest.mark.parametrize("name", CASES)
def test_error_maps(name):
    given, options, plain, plain_options = case(name)
    x, y = np.linspace(0.4, 0.7, 21), np.linspace(0.35, 0.6, 19)
    maps = mpcore.error_maps(
        references(given, options), x, y, W=0.1 * given[3], continuation=True, marks=True
    )
    i, j = np.random.default_rng(0).integers((21, 19), size=(12, 2)).T
    family = Family(references(plain, plain_options), 0.1 * plain[3])
    direct = family.errors(np.column_stack([x[i], y[j], np.ones(12)]), 2, continuation=True)
    for key in ("P0", "P2", "D0", "D2", "EC0", "EC1", "EC2"):
        assert maps[key][i, j] == pytest.approx(direct[key], rel=1e-3, abs=1e-10), key
    holds = [
        family.refs.gap(np.tensordot([a, b, 1], family.terms, 1)).holds
        for a, b in zip(x[i], y[j], strict=True)
    ]
    assert (~maps["gap_fails"][i, j]).tolist() == holds and not maps["crossing"].any()


@pytest.mark.parametrize("name", CASES)
def test_regimes(name):
    given, options, plain, plain_options = case(name)
    plane = CASES.index(name) % 2  # every other case goes off the plane
    problem, twin = (
        RegimeProblem(H0, base, [direction], [0.6, 0.4], third if plane else None, **chosen)
        for (H0, base, direction, third), chosen in ((given, options), (plain, plain_options))
    )
    spacings, offsets = [1e-4, 0.1], np.array([0, 1e-7, 1e-5, -1e-4, 1e-3, 0.1])
    maps = measure(problem, spacings, offsets)
    assert not maps["noise"][1].any() and not maps["gap_fails"].any()
    for i, spacing in enumerate(spacings):
        direct = twin.family(spacing).errors(twin.points(offsets), 2)
        for key in ("P2", "D2"):
            clear = ~maps["noise"][i]
            assert maps[key][i, clear] == pytest.approx(direct[key][clear], rel=1e-3, abs=1e-12)
    assert boundaries(problem, [0.1]).near == pytest.approx(boundaries(twin, [0.1]).near, rel=1e-6)
    ours, theirs = ([part.size for part in left_out(one, 0.1, 0.01).parts] for one in (problem, twin))
    assert ours == pytest.approx(theirs, rel=1e-4)


def test_pickled_problems_and_a_process_pool_give_the_same_numbers():
    given, options, *_ = case("factorised overlap")
    refs, axis = references(given, options), np.linspace(0.4, 0.6, 19)
    here = mpcore.error_maps(refs, axis, axis, marks=True)
    problem = RegimeProblem(*given[:2], [given[2]], **options)
    regimes = measure(problem, [0.1], [0, 0.01])
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        there = mpcore.error_maps(pickle.loads(pickle.dumps(refs)), axis, axis, marks=True, executor=pool)
        remote = pool.submit(measure, problem, [0.1], [0, 0.01]).result()
    assert there["D2"] == pytest.approx(here["D2"], rel=1e-6)
    assert remote["D2"] == pytest.approx(regimes["D2"], rel=1e-6)
