"""The sentences of the tab Energies, and its table of the terms."""

from html import escape

import numpy as np

from mpcore.comparison import rank
from multipoint_explorer.compute.energies import Outcome
from multipoint_explorer.compute.terms import MOST_DIGITS, Coefficient
from multipoint_explorer.live import html
from multipoint_explorer.live.html import term
from multipoint_explorer.plots.convergence import SERIES, ratio_text
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.views import convergence_words
from multipoint_explorer.views.convergence_words import conjugates
from multipoint_explorer.words import compare, figure

HEADLINED = {"first": ("Taylor’s series", "standard"), "multipoint": ("the two-point series", "multipoint")}


def _place(value: float) -> str:
    return f"{value:.6g}".replace("-", "−")


def _is_singular(scenario: Scenario, found: Outcome, series: str) -> bool:
    """Whether the untruncated problem's singularity is what limits the series."""
    limit = found.forecast.geometry.limits.get(series)
    return limit is not None and limit == scenario.record.singular_at


def _is_of_basis(found: Outcome, series: str) -> bool:
    geometry = found.forecast.geometry
    return series in geometry.limits and geometry.limits[series] in geometry.basis_points


def fate(scenario: Scenario, found: Outcome, series: str) -> str:
    """A predicate. The exceptional points say whether it converges, and its errors where it is best."""
    sums, geometry = found.sums[series], found.forecast.geometry
    predicted = convergence_words.fates(found.forecast).get(series)
    if not geometry.distance(series, geometry.target):
        return "is exact"
    if (
        predicted == "diverges"
        and not found.quantity.observable
        and geometry.limits[series] in geometry.poles
    ):
        predicted = None  # a pole limits the state's series, but not the energy's
    is_certain = predicted == "diverges" and _is_singular(scenario, found, series)
    if sums.exact_from is not None and predicted != "converges":
        return f"is exact to rounding at order {sums.exact_from}" + ", yet diverges in the end" * is_certain
    last = int(np.flatnonzero(sums.resolved).max(initial=0))
    if predicted == "diverges":
        if sums.best >= last - 1:
            return f"diverges, though not yet by order {last}"
        return f"is best at order {sums.best} and then diverges"
    if predicted in (None, "exact"):
        return f"is best at order {sums.best}, of those up to {last}"
    if predicted == "converges":
        return f"converges, by a factor of {ratio_text(found.forecast.ratios[series])} an order"
    return convergence_words.VERBS[predicted][0]


def sentence(scenario: Scenario, found: Outcome) -> str:
    """As HTML."""
    opening = f"At {escape(scenario.record.parameter)} = {_place(scenario.lambda_target)}"
    if np.isnan(found.sums["first"].errors.value[0]):
        return f"{opening} the level is degenerate, so the observable has no one value."
    qualifiers = {
        "on the chord": found.on_chord is not None,
        "in this basis": any(_is_of_basis(found, series) for series in HEADLINED),
        "by an estimate": found.forecast.is_estimate,
    }
    opening = ", ".join([opening, *(words for words, holds in qualifiers.items() if holds)])
    taylor, two_point = (term(*names) for names in HEADLINED.values())
    first, second = (fate(scenario, found, series) for series in HEADLINED)
    if all(each.startswith("converges, by") for each in (first, second)):
        factors = " and ".join(ratio_text(found.forecast.ratios[series]) for series in HEADLINED)
        return (
            f"{opening}, {taylor} and {two_point} converge: each order multiplies their errors by {factors}."
        )
    return f"{opening}, {taylor} {first}; {two_point} {second}."


def reason(scenario: Scenario, found: Outcome) -> str:
    """Why, as HTML."""
    forecast, name = found.forecast, escape(scenario.record.parameter)
    geometry, point = forecast.geometry, term("exceptional point", "exceptional")
    if forecast.failure:
        return f"No {point} could be confirmed, so only the errors are known."
    if forecast.crossed or forecast.on_a_crossing:
        place = next((places[0] for places in forecast.crossed.values()), geometry.target)
        return (
            f"The level has a {term('true crossing', 'true_crossing')} at {name} = {figure(place)}. "
            "A series keeps to its own state, which beyond that is another level."
        )
    if (limit := geometry.limits.get("first")) is None:
        return f"The level has no {point}."
    radius = geometry.radius("first")
    if _is_singular(scenario, found, "first"):
        cause = f"The untruncated problem is singular at {name} = {_place(limit.real)}"
        if not radius:
            return f"{cause}, so the series about it diverges for every other {name}."
    elif limit in geometry.poles:
        return f"Levels meet in a pole at {name} = {conjugates(limit)}, which limits the state's series."
    else:
        cause = f"The nearest {point} is at {name} = {conjugates(limit)}"
    moves = " That point moves when the basis is doubled." * _is_of_basis(found, "first")
    return f"{cause}, so Taylor’s radius of convergence is {figure(radius, 3)}.{moves}"


def at_equal_cost(scenario: Scenario, found: Outcome) -> tuple[str, str]:
    """The two-point series against the better of Taylor's two with as many linear solves, and the hue."""
    order, name = scenario.order - scenario.order % 2, scenario.record.parameter
    errors = {series: found.relative_error(series, order) for series in SERIES}
    better = min(
        SERIES[:2], key=lambda series: (errors[series].dominated, found.sums[series].errors.value[order])
    )
    ours, theirs = errors["multipoint"], errors[better]
    ranking = rank(ours, theirs)
    baseline = f"the better Taylor series, at {name}{'₁' if better == 'first' else '₂'},"
    clause = compare(("the two-point series", ours), (baseline, theirs)).rstrip(",")
    solves = found.sums["multipoint"].solves[order]
    cost = f"With {solves or 'no'} linear solves each (order {order})"
    extra = " It also takes a second eigensolve." if ranking.wins else ""
    return (
        f"{cost}, {clause}.{extra}",
        "multipoint" if ranking.wins else "standard" if ranking.loses else "line",
    )


def verdict(scenario: Scenario, found: Outcome) -> str:
    cost, hue = at_equal_cost(scenario, found)
    return html.verdict(sentence(scenario, found), f"{reason(scenario, found)} {escape(cost)}", hue=hue)


def caveats(scenario: Scenario, found: Outcome) -> list[str]:
    record, forecast = scenario.record, found.forecast
    places = scenario.lambda_target, scenario.lambda1, scenario.lambda2
    said = [next(filter(None, map(record.caution, places)), "")]
    if found.on_chord is not None and np.isfinite(difference := found.on_chord - found.on_path):
        side = f"lies {figure(abs(difference))} {'above' if difference > 0 else 'below'}"
        said.append(
            f"The problem is not linear in {record.parameter}. The levels are drawn along the path, but the "
            "series see the chord between the references, and errors are measured from that. At the target "
            f"the chord {side if abs(difference) > found.sums['first'].errors.floor else 'meets'} the path."
        )
    if forecast.is_estimate:
        said.append("This problem is large, so its exceptional points were found in a reduced basis.")
    return [text for text in (*said, forecast.failure) if text]


def notes(scenario: Scenario, found: Outcome) -> str:
    said = " ".join(map(escape, caveats(scenario, found)))
    return f'<p class="caveat">{said}</p>' if said else "<p hidden></p>"


def _decimal(value: float, digits: int) -> str:
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return (f"{mantissa}e{int(exponent)}" if exponent else mantissa).replace("-", "−")


def _coefficient(one: Coefficient) -> str:
    if one.fraction is not None:
        if one.fraction.denominator == 1:
            return f"<b>{one.fraction}</b>".replace("-", "−")
        return f"<b>{one.fraction}</b> = {_decimal(one.value, MOST_DIGITS)}".replace("-", "−")
    if not one.digits:
        return "set by the basis" if one.of_basis else f"0, to within {figure(abs(one.value) + one.error, 1)}"
    return _decimal(one.value, one.digits) + " †" * one.of_basis


def table(scenario: Scenario, found: Outcome, coefficients: list[Coefficient]) -> str:
    name, first = escape(scenario.record.parameter), scenario.lambda1
    power = f"({name} {'−' if first > 0 else '+'} {_place(abs(first))})" if first else name

    def partial_sum(series: str, order: int) -> str:
        sums = found.sums[series]
        return "—" if sums.errors.dominated[order] else _decimal(sums.values[order], 8)

    rows = [
        f'<tr{" aria-current=true" * (order == scenario.order)}><th scope="row">{order}</th>'
        f"<td>{_coefficient(one)}</td><td>{partial_sum('first', order)}</td>"
        f"<td>{partial_sum('multipoint', order)}</td></tr>"
        for order, one in enumerate(coefficients)
    ]
    label, exact = (
        ("exact", found.on_path) if found.on_chord is None else ("exact, on the chord", found.on_chord)
    )
    footnote = "† A larger basis changes the further digits." * any(one.of_basis for one in coefficients)
    cell = f"<td>{_decimal(exact, 8)}</td>"
    title = f"The terms of {found.quantity.symbol}, and their sums at the target"
    head = f'<th>ℓ</th><th>coefficient of {power}<sup>ℓ</sup></th><th class="standard">Taylor</th>'
    return (
        f"<h2>{term(title, 'coefficients')}</h2><table><thead><tr>{head}"
        f'<th class="multipoint">two-point</th></tr></thead><tbody>{"".join(rows)}</tbody>'
        f'<tfoot><tr><th colspan="2">{label}</th>{cell * 2}</tr></tfoot></table>'
        f'<p class="muted">{footnote}</p>'
    )
