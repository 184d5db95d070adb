"""The sentences of each study over seeded settings, against the curves beside them and plain eigensolves."""

import re
from dataclasses import replace

import numpy as np
import pytest

from mpcore import DegenerateLevelError
from mpcore.progress import quiet
from mpcore.studies.curves import all_errors
from mpcore.studies.offplane import Ray
from mpcore.studies.twostep import two_step
from multipoint_explorer.plots import read
from multipoint_explorer.scenario.kinds import Flag, OneOf, Whole
from multipoint_explorer.studies import STUDIES, controls
from tests import contour
from tests.dashboard import claims
from tests.dashboard.claims import NUMBER, SHARE, is_share, rounds_to, seeds

pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
BY_KEY = {study.key: study for study in STUDIES}
METHOD = r"(?:[a-z]+ )?((?:P|D|EC)\d+(?: with\w* \w+)?|one step|the two-step route)"


def drawn_at_random(control, rng):
    kind = control.kind
    if isinstance(kind, Flag):
        return bool(rng.integers(2))
    if isinstance(kind, OneOf):
        return str(rng.choice([option for option in kind.options if option != "all"]))
    if isinstance(kind, Whole):
        return int(rng.integers(kind.low, kind.high + 1))
    if control.log:
        return float(f"{np.exp(rng.uniform(np.log(kind.low), np.log(kind.high))):.2g}")
    return round(rng.uniform(kind.low, kind.high), 1)


def plain(text):
    return claims.plain(text).replace(",", "")


def curves(plot):
    """By the symbol in the label, or else the label. An error that rounding dominates is NaN."""
    labels = {plain(line.label): read.xy(line) for line in read.lines(plot)}
    return {re.sub(r"^\w+ ((P|D|EC)\d+)$", r"\1", label): xy for label, xy in labels.items()}


def at(plot, place):
    return {key: y[abs(x - place).argmin()] for key, (x, y) in curves(plot).items()}


def check_rankings(text, errors):
    """Each clause that ranks two of the `errors`."""

    def pairs(pattern):
        for found in re.finditer(pattern.replace("@", METHOD).replace("#", NUMBER), text):
            yield [errors[group] if group in errors else float(group) for group in found.groups()]

    for low, factor, high in pairs("@ is #× more accurate than @"):
        assert 2e-12 < low <= 0.5 and high > 1.1 * low and rounds_to(factor, high / low)
    for low, high in pairs("@ is exact to rounding and @ is not"):
        assert low < 2e-12 < high
    for pair in pairs("@ and @ are both exact"):
        assert max(pair) < 2.2e-12
    for pair in pairs("@ and @ are about equally"):
        assert 2e-12 < min(pair) <= 0.5 and max(pair) <= 1.1 * min(pair)
    for pair in pairs("neither @ nor @ is usable"):
        assert min(pair) > 0.5
    for (error,) in (*pairs("rounding dominates @"), *pairs("@ is undefined")):
        assert np.isnan(error)


def check_closing_in(text, sheet, values):
    on_line, _, off_line = text.partition("G keeps its distance")
    check_rankings(on_line, at(sheet.plots[0], 0.1))
    check_rankings(off_line, at(sheet.plots[1], 0))
    for key, factor in re.findall(rf"of {METHOD} by {NUMBER}", text):
        x, y = curves(sheet.plots[0])[key]
        x, y = x[y > 2e-12], y[y > 2e-12]
        assert rounds_to(factor, 2 ** (np.log(y[2] / y[0]) / np.log(x[2] / x[0])))
    assert "too few points" not in text


def check_affine_line(text, sheet, values):
    order, refs = values["order"], controls.model(values).references()

    def errors(offset):
        found = all_errors(refs, [[1 - values["t"] + offset, values["t"] + offset]], order)
        return {key: error[0] for key, error in found.items()}

    def passes(found, excess):
        """The curves are known at offsets that are a third apart."""
        offset = float(found[2])
        assert excess(errors(offset * 1.4)) > 1 or excess(errors(offset)) > 0.9
        assert found[1] or excess(errors(offset / 1.4)) < 1.05

    plateau, ours, theirs = errors(0), f"D{order}", f"P{order}"
    if "rounding dominates" not in text:
        check_rankings(text, plateau)
    if found := re.search(f"plateau of {NUMBER}", text):
        assert rounds_to(found[1], plateau[ours]) and plateau[ours] > 2e-12
    if found := re.search(f"offset of (under )?{NUMBER} doubles", text):
        passes(found, lambda there: there[ours] / (2 * plateau[ours]))
    for found in re.finditer(f"offset of (under )?{NUMBER}(?: ends that lead|\\.(?!\\d))", text):
        assert plateau[theirs] > 1.1 * plateau[ours]
        passes(found, lambda there: there[ours] / there[theirs])
    assert "too few points" not in text


def check_off_plane(text, sheet, values):
    def errors(plot, eta):
        found = at(plot, eta)
        return found | {f"D{values['order']}": found[f"multipoint D{values['order']} penalty ξ = 0"]}

    takeaway, *sides = text.split("For β")
    for part, eta in zip(takeaway.split(";"), (0, 1), strict=True):
        check_rankings(part, errors(sheet.plots[1], eta))
    for part, plot in zip(sides, sheet.plots[:2], strict=True):
        check_rankings(part, errors(plot, 0))
        fits = np.array([y for label, (_, y) in curves(plot).items() if re.search("ξ = (0|1|∞)$", label)])
        ranked = ~np.isnan(fits[0]) & (fits[0] > 2.2e-12) & (np.fmin.reduce(fits) <= 0.5)
        if found := re.search(r"at (\d+) of (\d+) amplitudes", part):
            beaten = ranked & (fits[0] > 1.1 * np.fmax(np.fmin.reduce(fits), 2e-12))
            assert int(found[2]) <= (fits[0] > 2e-12).sum() and int(found[2]) - int(found[1]) <= beaten.sum()
            assert np.isnan(fits).any() or int(found[2]) - int(found[1]) == beaten.sum()
    assert "out of the plane" not in text or values["third"] != values["direction"]


def check_two_steps(text, sheet, values):
    drawn = {label.partition(":")[0]: y for label, (_, y) in curves(sheet.plots[0]).items()}
    here = {label.partition(":")[0]: y for label, y in at(sheet.plots[0], 0.1).items()}
    check_rankings(text, here | {"the two-step route": here["two steps"]})
    for key, pattern in (("one step", "(?:alone|beat one)"), (f"P{values['order']}", r"P\d")):
        ours, theirs = drawn["two steps"], drawn[key]
        wins = (ours <= 0.5) & (theirs > 1.1 * np.maximum(ours, 2e-12))
        assert all(int(won) == wins.sum() for won in re.findall(rf"{pattern} at (\d+) of", text))


def check_symmetry(text, sheet, values):
    order, last = values["order"], at(sheet.plots[1], values["order"])
    names = {"P": "standard best copy", "D": "multipoint all copies", "EC": "continuation all copies"}
    errors = {f"{method}{order}": last[label] for method, label in names.items()}
    errors |= dict.fromkeys(
        [f"P{order} without them", f"P{order} without copies"], last["standard no copies"]
    )
    shared, _, others = text.partition("can use copies too")
    check_rankings(shared, errors | {f"D{order} with copies": errors[f"D{order}"]})
    best = np.fmin.reduce(curves(sheet.plots[2])["standard best copy"][1])
    check_rankings(others.replace(" from the best single copy", ""), errors | {f"P{order}": best})


def check_convergence(text, sheet, values):
    small, large = (at(sheet.plots[1], M)[f"D{values['order']}"] for M in (30, 60))
    if found := re.search(f"by (under )?{NUMBER} %", text):
        change = 100 * abs(large / small - 1)
        assert min(small, large) > 2e-12 and (change < 0.1 if found[1] else rounds_to(found[2], change))
    assert "exact to rounding" not in text or min(small, large) < 2e-12
    for name, claim in re.findall(r"For (K.. from K.) the paper's.*?(diverges|error is \S+(?=\.))", text):
        errors = curves(sheet.plots[2])[name][1]
        assert claim == "diverges" or rounds_to(claim.split()[-1], errors[-1]) or errors[-1] < 2e-16


def check_cost(text, sheet, values):
    drawn = curves(sheet.plots[3])
    errors = {
        f"{method}{p}": error
        for method, label in (("P", "standard"), ("D", "multipoint"), ("EC", "continuation"))
        for p, error in enumerate(drawn[label][1])
    }
    check_rankings(text, errors)
    totals = curves(sheet.plots[1])
    (queries, stored), anew = (
        next(xy for label, xy in totals.items() if re.fullmatch(pattern, label))
        for pattern in ("multipoint.* stored", "standard.* anew")
    )
    found = re.search(r"in advance (?:never pays|pays from query (\d+))", text)
    even = float(found[1] or "inf")
    assert (stored < anew[1])[queries >= even].all() and (stored >= anew[1])[queries <= even - 1].all()


def check_gap(text, sheet, values):
    t = np.linspace(0, 1, 1001)[:, None, None]
    for key, part in zip(("spacing", "wider"), text.split("At ε = ")[1:], strict=True):
        model = controls.model(values | {"spacing": values[key]})
        first, second = model.operators()
        spectra = np.linalg.eigvalsh(model.H0 + (1 - t) * first + t * second)
        level, others = spectra[:, model.level], np.delete(spectra, model.level, axis=1)
        room = np.maximum(level.min() - others.max(axis=0), others.min(axis=0) - level.max()).min()
        if found := re.search(f"comes within {NUMBER}", part):
            assert rounds_to(found[1], room)
        else:
            closest = float(re.search(f"another level is {NUMBER}", part)[1])
            least, slope = abs(others - level[:, None]).min(), 2 * np.linalg.norm(second - first, 2)
            assert room < 1e-9 and 0.95 * least - slope / 2000 < closest < 1.051 * least + 1e-7


def check_potentials(text, sheet, values):
    gaps = {}
    for place, row in zip(("first", "second", "third", "fourth"), sheet.tables[0].rows, strict=True):
        model = controls.model(values | {"base": values[place]})
        spectrum = np.linalg.eigvalsh(model.H0 + model.operators()[0])
        gaps[plain(row[0].split(":")[0])] = abs(
            np.delete(spectrum, model.level) - spectrum[model.level]
        ).min()
    name, least = re.search(f"levels and (.*) leaves it the least: {NUMBER}", text).groups()
    assert gaps[name] < min(gaps.values()) + 1e-10 and (gaps[name] < 1e-9 or rounds_to(least, gaps[name]))


def check_heatmaps(text, sheet, values):
    first, second = read.pixels(sheet.plots[2]), read.pixels(sheet.plots[5])
    theirs, ours = (
        np.where(each.masks.get("greyed", False), np.nan, each.values) for each in (first, second)
    )
    wins = (ours <= 0.5) & (theirs > 1.1 * np.maximum(ours, 1e-10))
    losses = (theirs <= 0.5) & (ours > 1.1 * np.maximum(theirs, 1e-10))
    least = np.minimum(ours, theirs)
    ties = (least > 1e-10) & (least <= 0.5) & ~wins & ~losses
    text, _, cost = text.partition("Off the line")
    order, baseline = values["order"], values["opponent"]
    found = re.search(rf"takes (\d+) linear .* less cost {METHOD} takes (\d+) and loses on {SHARE}", cost)
    expected = (f"P{order + 1}", order + 1) if baseline == "P" else (f"EC{order}", 2 * order)
    assert (int(found[1]), found[2], int(found[3])) == (8 * order, *expected)
    points = [(x, y) for x in first.x for y in first.y]
    errors = all_errors(controls.model(values).references(), points, order + 1)
    beaten = (errors[f"D{order}"] <= 0.5) & (errors[found[2]] > 1.1 * np.maximum(errors[f"D{order}"], 1e-10))
    assert float(found[4].split()[-1]) == pytest.approx(100 * beaten.mean(), abs=2)
    shares = re.findall(SHARE, text)
    assert all(map(is_share, shares, (wins, ties, losses, ~(wins | ties | losses))))
    assert len(shares) == 3 + (not (wins | ties | losses).all())


def pointed_at(key, values):
    """The references, α and G of a study's sentence on equal cost, and the solves of multipoint there."""
    model, order = controls.model(values), values["order"]
    if key == "closing-in":
        others = [values[f"alpha{j}"] for j in (2, 3, 4)]
        refs, alpha = replace(model, spacing=0.1).references(4), np.array([1 - sum(others), *others])
        return refs, alpha, None, 16 * order
    if key == "off-plane":
        ray = Ray(model, (values["beta1"], 1 - values["beta1"]))
        return ray.references(), ray.references().fit_alpha(ray.target(1e-7)), ray.target(1e-7), 8 * order
    offset = 0.1 * (key == "two-steps")
    return (
        model.references(),
        np.array([1 - values["t"], values["t"]]) + offset,
        None,
        order * (1 + bool(offset)),
    )


@pytest.mark.parametrize("key", ["affine-line", "closing-in", "off-plane", "two-steps"])
def test_the_verdict_at_equal_cost(key):
    values = BY_KEY[key].defaults
    sheet, (refs, alpha, G, solves) = BY_KEY[key].compute(values, quiet), pointed_at(key, values)
    G = np.tensordot(alpha, refs.G, 1) if G is None else G
    exact, order = contour.projector(refs.H0 + G), values["order"]

    def errors(Gs, weights):
        return [contour.distance(refs.H0, exact, D) for D in contour.multipoint(refs.H0, Gs, weights, G, 8)]

    known = {f"P{p}": error for p, error in enumerate(np.min([errors([A], [1]) for A in refs.G], axis=0))}
    if key == "two-steps":
        known["D2"] = contour.distance(refs.H0, exact, two_step(refs, refs.fit_alpha(G, np.inf), G, order))
    else:
        known["D2"] = errors(refs.G, alpha)[order]
    text = sheet.findings.replace("and at equal cost", "At equal cost").replace("the two-step route", "D2")
    claims.check_equal_cost(text, known, "D2", solves)


def test_the_copies_lose_at_equal_cost_since_each_pair_of_them_takes_solves():
    values = BY_KEY["symmetry"].defaults
    text = plain(BY_KEY["symmetry"].compute(values, quiet).findings)
    found = re.match(
        r"With copies for both and at equal cost P(\d) beats D2 .*? with (\d) .* against (\d+)", text
    )
    assert found[1] == found[2] and int(found[3]) == 4 * values["copies"] ** 2


def check(key, **changes):
    study = BY_KEY[key]
    values = study.defaults | changes | {"continuation": True, "pixels": 11}
    sheet = study.compute(values, quiet)
    globals()[f"check_{key.replace('-', '_')}"](plain(f"{sheet.takeaway} {sheet.findings}"), sheet, values)


@pytest.mark.parametrize("key", BY_KEY)
@pytest.mark.parametrize("seed", seeds(1))
def test_each_claim(key, seed):
    rng = np.random.default_rng(seed)
    try:
        check(key, **{control.key: drawn_at_random(control, rng) for control in BY_KEY[key].controls})
    except DegenerateLevelError:  # the page shows this message instead
        check(key, window="0.6")


@pytest.mark.parametrize(
    ("key", "changes"),
    [
        ("affine-line", {"t": 0}),  # no plateau
        ("affine-line", {"spacing": 0.001, "order": 0}),  # it ends before the first offset
        ("closing-in", {"order": 8, "alpha2": 0, "alpha3": 0, "alpha4": 0}),  # no slope
        ("off-plane", {"third": "V2", "order": 0}),  # in the plane after all
        ("gap", {"base": "V3", "direction": "V1", "level": 3, "kinetic": True}),  # a narrow crossing
        ("heatmaps", {"window": "4"}),  # mostly unusable
    ],
)
def test_claims_at_the_edges(key, changes):
    check(key, **changes)
