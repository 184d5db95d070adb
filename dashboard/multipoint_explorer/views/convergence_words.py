"""The sentences of the view Convergence: which series converge, why, and what the view does not cover."""

from collections.abc import Mapping, Sequence
from html import escape
from math import isnan

from mpcore.comparison import Budget
from multipoint_explorer.compute import line
from multipoint_explorer.compute.convergence import Forecast, larger_basis
from multipoint_explorer.live import html
from multipoint_explorer.live.html import button, explained
from multipoint_explorer.plots.convergence import SERIES, ErrorsByOrder, ratio_text
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.words import capitalised, figure

INTRO = explained(
    "Along the line from the solved problem G₁ (z = 0) to G₂ (z = ε), [standard theory](standard) is "
    "Taylor’s polynomial from one end, and [multipoint theory](multipoint) is the [polynomial that fits "
    "both ends](hermite). Drag the target or G₂, and play the order."
)
SUBJECTS = {
    "first": "standard theory from G₁",
    "second": "standard theory from G₂",
    "multipoint": "multipoint",
}
TAGS = {"first": "from G₁", "second": "from G₂", "multipoint": "for multipoint"}
REGIONS = {"first": "the disc of G₁", "second": "the disc of G₂", "multipoint": "the oval"}
# For one series and for several. The sentence takes them in this order.
VERBS = {
    "diverges": ("diverges", "diverge"),
    "borderline": ("is at the edge of convergence", "are at the edge of convergence"),
    "astray": ("converges to the wrong level", "converge to the wrong level"),
    "unsure": ("converges, perhaps to the wrong level", "converge, perhaps to the wrong level"),
    "exact": ("is exact", "are exact"),
    "converges": ("converges", "converge"),
}
BORDERLINE = 0.005  # a ratio this near to 1 would be written as 1
DISAGREEMENT = 0.15  # between a measured and a predicted ratio, above which the notes speak of it


def fates(found: Forecast) -> dict[str, str]:
    """A key of VERBS for each series that has a forecast."""

    def fate(series: str, ratio: float) -> str:
        if abs(ratio - 1) <= BORDERLINE:
            return "borderline"
        if ratio > 1:
            return "diverges"
        if crossings := found.crossed.get(series):  # a second one may undo the first
            return "astray" if len(crossings) == 1 else "unsure"
        return "converges" if ratio else "exact"

    ratios = {} if found.on_a_crossing else found.ratios
    known = {series: fate(series, ratio) for series, ratio in ratios.items() if not isnan(ratio)}
    if known and found.geometry.target in found.geometry.references:
        known["multipoint"] = "exact"  # even if the other reference holds another level
    return known


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def _subject(names: Sequence[str]) -> str:
    if len(names) == len(SERIES):
        return "all three series"
    if list(names) == ["first", "second"]:
        return "both standard series"
    return listed([SUBJECTS[name] for name in reversed(names)])


def is_on_the_line(scenario: Scenario) -> bool:
    return abs(sum(scenario.alpha[:2]) - 1) < 1e-12 and not any(scenario.alpha[2:]) and not scenario.eta


def sentence(scenario: Scenario, found: Forecast) -> str:
    """Which series converge at the target, and how fast."""
    if found.failure:
        return "No exceptional point could be confirmed, so nothing is predicted here."
    if found.on_a_crossing:
        return "The target lies on a true crossing, where the level has no one state."
    known, clauses = fates(found), []
    for fate, verbs in VERBS.items():
        if not (names := [series for series in known if known[series] == fate]):
            continue
        clause = f"{_subject(names)} {verbs[len(names) > 1]}"
        if fate == "converges" and len(names) == 1:
            clause += f": each order multiplies its error by {ratio_text(found.ratios[names[0]])}"
        elif fate == "converges":
            rates = [f"{ratio_text(found.ratios[name])} {TAGS[name]}" for name in names]
            clause += f": each order multiplies the error by {listed(rates)}"
        clauses.append(clause)
    if "multipoint" not in known:
        blends = "blends" if len(found.crossed["multipoint"]) == 1 else "may blend"
        clauses.insert(0, f"multipoint {blends} two different levels")
    opening = "Here" if is_on_the_line(scenario) else "On the line,"
    if found.is_estimate:
        opening = f"{opening.rstrip(',')}, by an estimate,"
    return " ".join(f"{capitalised(clause)}." for clause in (f"{opening} {clauses[0]}", *clauses[1:]))


def conjugates(z: complex) -> str:
    real = z.real if abs(z.real) > 1e-4 * z.imag else 0.0
    return f"{figure(real)} ± {figure(z.imag)}i" if real else f"±{figure(z.imag)}i"


def reason(found: Forecast, *, with_regions: bool) -> str:
    """Why, with terms for `explained`."""
    geometry, known = found.geometry, fates(found)
    if found.failure:
        return "The curves and the dots are measured all the same."
    if found.crossed:
        place = figure(next(iter(found.crossed.values()))[0])
        return (
            f"The level has a [true crossing](true_crossing) at z = {place}. A series passes through it "
            "unharmed and keeps to its own state, which is then another level."
        )
    if found.on_a_crossing:
        return "Move it to either side."
    if not geometry.limits:
        return "The direction changes no state of this level, so it has no [exceptional point](exceptional)."
    points = list(dict.fromkeys(geometry.limits.values()))
    what = "where two levels meet" if len(geometry.poles) == 0 else "where levels meet"
    cause = (
        f"A series reaches only as far as the first [exceptional point](exceptional), {what}: "
        f"z = {listed([conjugates(point) for point in points])}."
    )
    if not with_regions:
        return cause
    sides = {"inside": ("converges", "exact"), "on the edge of": ("borderline",), "outside": ("diverges",)}
    places = []
    for side, its_fates in sides.items():
        regions = [REGIONS[series] for series in known if known[series] in its_fates]
        if regions[:2] == [REGIONS["first"], REGIONS["second"]]:
            regions[:2] = ["both discs"]
        if regions:
            places.append(f"{side} {listed(regions)}")
    return f"{cause} The target is {', but '.join(places)}."


def equal_cost(found: Forecast) -> str:
    """Which series gains most from each linear solve, if more than one converges."""
    converging = [series for series, fate in fates(found).items() if fate == "converges"]
    if "multipoint" not in converging or len(converging) < 2:
        return ""
    budget = Budget.at([0.5, 0.5], 2)
    solves = dict.fromkeys(SERIES, budget.per_order("P")) | {"multipoint": budget.solves / budget.order}
    rates = {series: found.ratios[series] ** (1 / solves[series]) for series in converging}
    best, second = sorted(rates, key=rates.__getitem__)[:2]
    if ratio_text(rates[best]) == ratio_text(rates[second]):
        return (
            f"At [equal cost](solves), {_subject([s for s in rates if s in (best, second)])} tie in the end."
        )
    return f"At [equal cost](solves), {SUBJECTS[best]} wins in the end."


def verdict(scenario: Scenario, found: Forecast, *, with_regions: bool) -> str:
    """In the hue of the theory whose series converges fastest."""
    converging = [series for series, fate in fates(found).items() if fate in ("converges", "exact")]
    best = min(converging, key=lambda series: found.ratios[series], default=None)
    hue = "line" if best is None else "multipoint" if best == "multipoint" else "standard"
    why = explained(f"{equal_cost(found)} {reason(found, with_regions=with_regions)}".strip())
    return html.verdict(escape(sentence(scenario, found)), why, hue=hue)


def caveats(scenario: Scenario, found: Forecast, measured: Mapping[str, ErrorsByOrder]) -> list[str]:
    """What the view leaves out or cannot vouch for."""
    said = []
    if scenario.references > 2:
        said.append(
            f"Of your {scenario.references} references, this view covers only G₁ and G₂. With more, the "
            "series has another region of convergence, which is not shown."
        )
    if not is_on_the_line(scenario):
        said.append(
            "Your G is off the line, where multipoint is no interpolation and these rates do not hold. "
            f"Shown instead is the blend of G₁ and G₂ at t = {figure(line.fraction(scenario), 3)}."
        )
    if note := scenario.record.direction_note:
        said.append(note)
    if found.failure:
        said.append(found.failure)
    if found.is_estimate:
        said.append(
            "This problem is large, so the exceptional points were found and checked in a reduced basis. "
            "They and the predicted rates are estimates; the exact curves and the errors are not."
        )
    if artefacts := [
        z for z in dict.fromkeys(found.geometry.limits.values()) if z in found.geometry.basis_points
    ]:
        places = listed([conjugates(z) for z in artefacts])
        said.append(
            f"A larger basis moves the point at z = {places}. It limits the series of this matrix, but "
            "belongs to the basis and not to the problem."
            if larger_basis(scenario)
            else f"At z = {places} the state lives on the last basis vectors. If the matrix is a "
            "truncation, that point belongs to the basis: check it in a larger one."
        )
    if len(found.geometry.poles):
        said.append(
            "At a pole the level meets others without being exchanged. It limits a series all the same."
        )
    apart = [
        TAGS[series]
        for series, errors in measured.items()
        if series not in found.crossed
        and abs(errors.ratio - found.ratios[series]) > DISAGREEMENT * errors.ratio
    ]
    if apart:
        said.append(
            f"The measured rate {listed(apart)} is not the predicted one, which is the limit of high "
            "orders. It sets in late where an exceptional point is weak or several compete, and rounding "
            "can dominate it near a true crossing."
        )
    return said


def notes(scenario: Scenario, found: Forecast, measured: Mapping[str, ErrorsByOrder]) -> str:
    mend = "" if is_on_the_line(scenario) else button("Put it on the line", "back", kind="link")
    said = " ".join(map(escape, caveats(scenario, found, measured)))
    return f'<p class="{"caveat" * bool(mend) or "muted"}">{said} {mend}</p>' if said else "<p hidden></p>"
