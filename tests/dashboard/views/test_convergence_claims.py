"""Each sentence of Convergence, against plain eigensolves and the errors that are measured by order."""

import re

import numpy as np
import pytest

from mpcore import DegenerateLevelError
from mpcore.progress import quiet
from multipoint_explorer.compute import convergence, line, problem
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.views import convergence_words as words
from tests.dashboard.claims import NUMBER, plain, rounds_to, seeds

SUBJECTS = {
    "all three series": ["first", "second", "multipoint"],
    "both standard series": ["first", "second"],
    "standard theory from g1": ["first"],
    "standard theory from g2": ["second"],
    "multipoint": ["multipoint"],
}
TAGS = {"from g1": "first", "from g2": "second", "for multipoint": "multipoint"}


def drawn_at_random(seed):
    rng = np.random.default_rng(seed)
    scenario = Scenario(M=8).changed(
        base=rng.choice(["V1", "V2", "V4", "double-well", "formula:cos(2x)"]),
        direction=rng.choice(
            ["V2", "V3", "V4", "formula:3cos(2x)", "formula:1"], p=[0.3, 0.2, 0.2, 0.25, 0.05]
        ),
        spacing=10 ** rng.uniform(-2, 0.7),
        level=rng.choice([0, 0, 1, 2]),
        group=rng.choice([1, 1, 1, 2]),
    )
    return line.at_fraction(scenario, rng.choice([0, 1, *rng.uniform(-1.5, 2.5, 8).round(2)]))


def check_series(claim, name, measured, caveats):
    errors = measured.errors[measured.errors > 0]
    excused = re.search(f"measured rate [^.]*{next(tag for tag in TAGS if TAGS[tag] == name)}", caveats)
    if "exact" in claim:
        assert not errors.size
    elif "perhaps" in claim or "may blend" in claim:
        pass
    elif "wrong level" in claim or "blends" in claim:
        assert errors[-1] > 0.1 or "blends" in claim
    elif "edge" in claim:
        assert excused or measured.ratio == pytest.approx(1, abs=0.16)
    elif "diverge" in claim:
        assert excused or not measured.ratio < 0.86
    else:
        rates = {
            TAGS.get(tag, name): rate for rate, tag in re.findall(rf"{NUMBER} ?(from g.|for \w+)?", claim)
        }
        rate = float(rates[name])
        assert 0 < rate < 1 and (excused or not abs(rate - measured.ratio) > 0.21 * measured.ratio)


def check_reason(text, scenario, geometry):
    one, levels = problem.problem(scenario), scenario.levels

    def spectrum(z):
        return np.linalg.eigvals(one.H0 + one.base + z * one.directions[0])

    def least_gap(z):
        values = spectrum(z)
        return abs(values[:, None] - values)[np.triu_indices(len(values), 1)].min()

    if found := re.search(rf"true crossing at z = (-?){NUMBER}", text):
        z = min(geometry.crossings, key=lambda z: abs(z - float(found[1] + found[2])))
        gaps = np.diff([-np.inf, *np.sort(spectrum(z).real), np.inf])[[levels.start, levels.stop]]
        assert rounds_to(found[2], abs(z)) and gaps.min() < 1e-6
    elif "changes no state" in text:
        states = np.linalg.eigh(one.H0 + one.base)[1]
        coupling = states.conj().T @ one.directions[0] @ states[:, levels]
        assert abs(np.delete(coupling, levels, axis=0)).max() < 1e-9
    elif "either side" not in text and "all the same" not in text:
        for point in geometry.limits.values():
            assert least_gap(point) < 0.1 * least_gap(point + 0.01j * abs(point.imag)) + 1e-7
            assert any(rounds_to(written, point.imag) for written in re.findall(f"{NUMBER}i", text))
        sides = re.findall(
            "(inside|outside|on the edge of) (.*?)(?:, but|\\.)", text.partition("target is")[2]
        )
        regions = {"first": "G1|both discs", "second": "G2|both discs", "multipoint": "oval"}
        centres = {"first": [0], "second": [scenario.spacing], "multipoint": [0, scenario.spacing]}
        for name, pattern in regions.items():
            (side,) = [side for side, named in sides if re.search(pattern, named)]
            target, rim = (
                np.prod(abs(z - np.array(centres[name]))) for z in (geometry.target, geometry.limits[name])
            )
            assert {"inside": target < rim, "outside": target > rim}.get(side, abs(target / rim - 1) < 0.011)


@pytest.mark.parametrize(
    "seed", sorted({*seeds(12), 28})
)  # 28 has its target at a reference, beside a crossing
def test_each_claim(seed):
    scenario = drawn_at_random(seed)
    try:
        found, measured = convergence.forecast(scenario, quiet), line.errors_by_order(scenario, quiet)
    except DegenerateLevelError:  # the tab shows this message instead
        return
    caveats = plain(" ".join(words.caveats(scenario, found, measured))).lower()
    check_reason(plain(words.reason(found, with_regions=True)), scenario, found.geometry)
    if found.failure or found.on_a_crossing:
        return
    if fastest := re.search("cost, (.*) wins in the end", plain(words.equal_cost(found)).lower()):
        # On the line each order takes one linear solve, so the slopes against the order decide.
        (name,), rates = SUBJECTS[fastest[1]], {name: errors.ratio for name, errors in measured.items()}
        assert "measured rate" in caveats or not any(rates[name] > 1.2 * rate for rate in rates.values())
    named = []
    for sentence in (
        plain(words.sentence(scenario, found)).lower().replace(",", "").removeprefix("here ").split(". ")
    ):
        subjects, claim = re.fullmatch("(.*?) ((?:is|are|converge|diverge|blends|may).*)", sentence).groups()
        for name in (name for subject in subjects.split(" and ") for name in SUBJECTS[subject]):
            check_series(claim, name, measured[name], caveats)
            named.append(name)
    assert sorted(named) == sorted(measured)


@pytest.mark.parametrize(
    ("t", "winner"), [(0.5, "standard theory from G1"), (0.9, "standard theory from G2")]
)
def test_with_one_pair_of_points_a_standard_series_wins_at_equal_cost(t, winner):
    found = convergence.forecast(line.at_fraction(Scenario(M=8), t), quiet)
    assert plain(words.equal_cost(found)) == f"At equal cost, {winner} wins in the end."


def test_a_point_of_the_basis_is_marked_and_named():
    def said(scenario):
        found = convergence.forecast(scenario, quiet)
        return found.geometry, " ".join(words.caveats(scenario, found, {}))

    geometry, text = said(Scenario().changed(problem="oscillator").changed(basis_size=20, spacing=0.2))
    assert geometry.limits["first"] in geometry.basis_points
    assert "A larger basis moves the point at z = −0.018" in text
    geometry, text = said(Scenario())
    assert len(geometry.points) and not len(geometry.basis_points) and "basis" not in text
