"""The sentences of the tab Energies, and its table of the terms."""

import re
from functools import partial
from html import escape

import numpy as np

from mpcore.comparison import Budget
from multipoint_explorer.compute import path
from multipoint_explorer.compute.energies import Outcome
from multipoint_explorer.compute.terms import MOST_DIGITS, Coefficient
from multipoint_explorer.live import html
from multipoint_explorer.live.html import term
from multipoint_explorer.plots.convergence import SERIES, ratio_text
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.views import convergence_words
from multipoint_explorer.views.convergence_words import conjugates
from multipoint_explorer.words import against, figure, solves_in_words

HEADLINED = "first", "multipoint"
ABRUPT = 1e4  # a series has ended if its error falls this much further than its ratio predicts


def _decimal(value: float, digits: int = 6) -> str:
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return (f"{mantissa}e{int(exponent)}" if exponent else mantissa).replace("-", "−")


def _is_singular(scenario: Scenario, found: Outcome, series: str) -> bool:
    """Whether the untruncated problem's singularity is what limits the series."""
    limit = found.forecast.geometry.limits.get(series)
    return limit is not None and limit == scenario.record.singular_at


def _is_of_basis(found: Outcome, series: str) -> bool:
    geometry = found.forecast.geometry
    return series in geometry.limits and geometry.limits[series] in geometry.basis_points


def fate(scenario: Scenario, found: Outcome, series: str) -> tuple[str, str]:
    """A verb, from the exceptional points, and what follows it. The errors say where it is best."""
    sums, geometry = found.sums[series], found.forecast.geometry
    predicted = convergence_words.fates(found.forecast).get(series)
    if not geometry.distance(series, geometry.target):
        return "is exact", ""
    ratio = found.forecast.ratios[series]
    if not found.quantity.observable and geometry.limits.get(series) in geometry.poles.tolist():
        # A pole limits the state's series. The energy's may converge faster, and further.
        if predicted == "converges" and sums.exact_from is None:
            return "converges", ""
        predicted = None if predicted in ("converges", "diverges", "borderline") else predicted
    before = sums.errors.value[sums.resolved][-1:]  # the last error above rounding, if any
    has_ended = (
        sums.exact_from is not None and (before * min(ratio, 1) ** 2 > ABRUPT * sums.errors.floor).all()
    )
    if predicted == "converges" and not has_ended:
        return "converges", f"by a factor of {ratio_text(ratio)} an order"
    if sums.exact_from is not None:
        exact = f"is exact to rounding at order {sums.exact_from}"
        is_certain = predicted == "diverges" and _is_singular(scenario, found, series)
        return ("diverges", exact) if is_certain else (exact, "")
    last = int(np.flatnonzero(sums.resolved).max(initial=0))
    if predicted == "diverges":
        return (
            "diverges",
            f"is best at order {sums.best}" if sums.best < last - 1 else f"still gains at order {sums.best}",
        )
    if series == "multipoint" and np.isnan(ratio) and len(found.forecast.crossed.get(series, ())) == 1:
        return "blends two different levels", ""
    if predicted in (None, "exact"):
        return f"is best at order {sums.best}, of those up to {last}", ""
    return convergence_words.VERBS[predicted][0], ""


def _predicate(verb: str, rest: str) -> str:
    return f"{verb}, but {rest}" if verb == "diverges" else f"{verb} {rest}".strip()


def sentence(scenario: Scenario, found: Outcome) -> str:
    """As HTML."""
    opening = f"At {escape(scenario.record.parameter)} = {_decimal(scenario.lambda_target)}"
    if np.isnan(found.sums["first"].errors.value[0]):
        return f"{opening} the level is degenerate, so the observable has no one value."
    qualifiers = {
        "on the chord": found.on_chord is not None,
        "in this basis": any(_is_of_basis(found, series) for series in HEADLINED),
        "by an estimate": found.forecast.is_estimate,
    }
    opening = ", ".join([opening, *(words for words, holds in qualifiers.items() if holds)])
    (verb, rest), (its_verb, its_rest) = (fate(scenario, found, series) for series in HEADLINED)
    if verb == its_verb == "is exact":
        return f"{opening}, the target is a reference, so both series are exact."
    if verb == its_verb and rest and its_rest:
        taylor, two_point = term("Taylor’s", "standard"), term("the two-point one", "multipoint")
        its_rest = re.sub(
            r"^is best (?=at)" if rest.startswith("is best") else r"a factor of | an order", "", its_rest
        )
        return f"{opening}, both series {verb[:-1]}: {taylor} {rest}, and {two_point} {its_rest}."
    taylor, two_point = term("Taylor’s series", "standard"), term("the two-point one", "multipoint")
    return f"{opening}, {taylor} {_predicate(verb, rest)}; {two_point} {_predicate(its_verb, its_rest)}."


def reason(scenario: Scenario, found: Outcome) -> str:
    """Why, as HTML."""
    forecast, name = found.forecast, escape(scenario.record.parameter)
    geometry, point = forecast.geometry, term("exceptional point", "exceptional")
    if forecast.failure:
        return f"No {point} could be confirmed, so only the errors are known."
    if forecast.crossed or forecast.on_a_crossing:
        place = next((places[0] for places in forecast.crossed.values()), geometry.target)
        place = place if abs(place) > 1e-9 * geometry.spacing else 0.0
        return (
            f"The level has a {term('true crossing', 'true_crossing')} at {name} = {_decimal(place, 3)}. "
            "A series keeps to its own state, which beyond that is another level."
        )
    if (limit := geometry.limits.get("first")) is None:
        return f"The level has no {point}."
    radius = geometry.radius("first")
    effect = f"Taylor’s radius of convergence about {name}₁ is {figure(radius, 3)}"
    if _is_singular(scenario, found, "first"):
        cause = f"The untruncated problem is singular at {name} = {_decimal(limit.real)}"
        effect = effect if radius else f"Taylor’s series about that diverges for every other {name}"
    elif limit in geometry.poles:
        return f"Levels meet in a pole at {name} = {conjugates(limit)}, which limits the state’s series."
    else:
        cause = f"The nearest {point} is at {name} = {conjugates(limit)}"
    second = (
        ""
        if np.isnan(found.sums["second"].errors.value[0])
        else f" About {name}₂ it {fate(scenario, found, 'second')[0]}."
    )
    return f"{cause}, so {effect}.{second}"


def at_equal_cost(scenario: Scenario, found: Outcome) -> tuple[str, str]:
    """The two-point series against Taylor's from the better reference, as HTML; and the winner's hue."""
    orders, name = range(scenario.order + 1), escape(scenario.record.parameter)
    better = [min(SERIES[:2], key=partial(_badness, found, order)) for order in orders]
    theirs = [found.relative_error(better[order], order) for order in orders]
    ours = found.relative_error("multipoint", scenario.order)
    result = Budget.at([0.5, 0.5], scenario.order).against(ours, theirs)
    if not (ranking := result.ranking).decided:
        return "", "line"
    solves = int(found.sums["multipoint"].solves[scenario.order])
    price = f"{'up to ' * (result.its_solves < result.solves)}{solves_in_words(solves)}"
    about = name + ("₁" if better[result.its_order] == "first" else "₂")
    verdict = against(ranking, f"Taylor’s order {result.its_order} about {about}")
    extra = ", but takes a second eigensolve" if ranking.wins else ""
    text = f"At {term('equal cost', 'equal_cost')}, with {price}, the two-point series {verdict}{extra}."
    return text, "multipoint" if ranking.wins else "standard" if ranking.loses else "line"


def _badness(found: Outcome, order: int, series: str) -> tuple[bool, float]:
    error = found.relative_error(series, order)
    return error.dominated, error.value


def verdict(scenario: Scenario, found: Outcome) -> str:
    cost, hue = at_equal_cost(scenario, found)
    return html.verdict(sentence(scenario, found), f"{reason(scenario, found)} {cost}", hue=hue)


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
    if of_basis := [forecast.geometry.limits[series] for series in SERIES if _is_of_basis(found, series)]:
        why = (
            "moves when the basis is doubled"
            if path.larger_hamiltonian(scenario)
            else "has its state on the last basis vectors"
        )
        said.append(
            f"The point at {record.parameter} = {conjugates(of_basis[0])} {why}. It limits a series of this "
            "matrix, and may say nothing of the untruncated problem."
        )
    elif not forecast.geometry.radius("first") and len(points := forecast.geometry.basis_points):
        radius = abs(points - scenario.lambda1).min()
        said.append(
            f"This matrix’s own series has the radius {figure(radius)}. That belongs to the basis: its "
            "exceptional point moves when the basis is doubled."
        )
    if forecast.is_estimate:
        said.append("This problem is large, so its exceptional points were found in a reduced basis.")
    return [text for text in (*said, forecast.failure) if text]


def notes(scenario: Scenario, found: Outcome) -> str:
    said = " ".join(map(escape, caveats(scenario, found)))
    return f'<p class="caveat">{said}</p>' if said else "<p hidden></p>"


def _coefficient(one: Coefficient) -> str:
    if not np.isfinite(one.value + one.error):
        return "overflows"
    if one.fraction is not None:
        if one.fraction.denominator == 1:
            return f"<b>{one.fraction}</b>".replace("-", "−")
        return f"<b>{one.fraction}</b> = {_decimal(one.value, MOST_DIGITS)}".replace("-", "−")
    if not one.digits:
        return "set by the basis" if one.of_basis else f"0, to within {figure(abs(one.value) + one.error, 1)}"
    return _decimal(one.value, one.digits) + " †" * one.of_basis


def table(scenario: Scenario, found: Outcome, coefficients: list[Coefficient]) -> str:
    name, first = escape(scenario.record.parameter), scenario.lambda1
    power = f"({name} {'−' if first > 0 else '+'} {_decimal(abs(first))})" if first else name

    def partial_sum(series: str, order: int) -> str:
        sums = found.sums[series]
        is_lost = sums.errors.dominated[order] or not np.isfinite(sums.values[order])
        return "—" if is_lost else _decimal(sums.values[order], 8)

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
    where = "" if found.on_chord is None else " on the chord"
    title = f"The terms of {found.quantity.symbol}{where}, and their sums at the target"
    head = f'<th>ℓ</th><th>coefficient of {power}<sup>ℓ</sup></th><th class="standard">Taylor</th>'
    return (
        f"<h2>{term(title, 'coefficients')}</h2><table><thead><tr>{head}"
        f'<th class="multipoint">two-point</th></tr></thead><tbody>{"".join(rows)}</tbody>'
        f'<tfoot><tr><th colspan="2">{label}</th>{cell * 2}</tr></tfoot></table>'
        f'<p class="muted">{footnote}</p>'
    )
