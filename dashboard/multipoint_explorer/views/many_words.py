"""What the Many references tab says: its sentence, and the table of what each method costs."""

from html import escape
from math import ceil, floor, isnan, log10

import numpy as np

from mpcore.comparison import MeasuredError, rank
from mpcore.placement import MethodCost, Survey
from multipoint_explorer.compute.many import ManyResults, MethodComparison
from multipoint_explorer.live import html
from multipoint_explorer.live.html import button, explained, note, term
from multipoint_explorer.plots.many import LOOKS
from multipoint_explorer.plots.style import symbol
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.words import against, figure, lead, percent, solves_in_words

THEORIES = {
    "standard": "[standard theory](standard)",
    "plain": "[multipoint theory](multipoint)",
    "higher": "[multipoint theory](multipoint)",
    "continuation": "[continuation](continuation)",
}
INTRO = explained(
    "Each point is a problem to predict; the numbered ones are [solved](reference). "
    "Drag one, or tap the map to add one. Yellow is accurate; + is where the bound would add the next."
)


def labels(scenario: Scenario, reached: int | None = None) -> dict[str, str]:
    """The methods by name, with their orders and the degree that was `reached`, if it is one for all."""
    degree = f"≤ {scenario.degree}" if reached is None else reached
    P, D = symbol("P", scenario.order), symbol("D", scenario.order)
    return {
        "standard": f"standard {P}",
        "plain": f"multipoint {D}, plain",
        "higher": f"multipoint {D}, degree {degree}",
        "continuation": f"continuation {symbol('EC', scenario.order // 2)}",
    }


def _written(value: float, measure: str) -> str:
    """A bound is rounded up, so that it stays one."""
    if measure == "error" or not value:
        return figure(value)
    digit = 10.0 ** (floor(log10(value)) - 1)
    return figure(ceil(value / digit) * digit)


def _measured(survey: Survey) -> MeasuredError:
    return MeasuredError(survey.worst, dominated=survey.worst_is_rounding)


def _unproved(bounds: Survey) -> float:
    return float(np.isnan(bounds.values).mean())


def sentence(scenario: Scenario, comparison: MethodComparison, drawn: Survey | None = None) -> str:
    """How well the chosen method does, with "[words](key)" for the terms.

    The map that is `drawn` may be finer than the grid of the comparison. If it shows worse, that is said too.
    """
    name, checked = scenario.method, comparison.surveys[scenario.method]
    worst, drawn = checked.worst, drawn or checked
    unusable = _measured(checked).unusable or _measured(drawn).unusable
    points = f"the {np.count_nonzero(~np.isnan(checked.values))} points checked"
    solved = "one solved problem" if comparison.solves == 1 else f"{comparison.solves} solved problems"
    # The share without proof is that of the map, unless only the comparison's grid has such points.
    unproved = next((share for share in map(_unproved, (drawn, checked)) if share), 0)
    if scenario.measure == "bound" and unproved:
        claim = f"has no [proof](measure) on {percent(unproved)} of this map"
    elif scenario.measure == "bound" and unusable:
        claim = "has no useful [bound](measure) on part of this map"
    elif scenario.measure == "bound":
        claim = f"has a [proved error](measure) under {_written(worst, 'bound')} at {points}"
    elif isnan(worst):
        claim = "has nothing to predict: the level is degenerate"
    elif checked.worst_is_rounding:
        claim = "is dominated by rounding on part of this map"
    elif unusable:
        claim = "gets part of this map wrong"
    else:
        claim = f"has an [error](error) of {figure(worst)} at worst on {points}"
    if claim.endswith(points) and rank(MeasuredError(worst), MeasuredError(drawn.worst)).wins:
        claim += f", and {_written(drawn.worst, scenario.measure)} between them"
    return f"From {solved}, {THEORIES[name]} {claim}."


def against_continuation(scenario: Scenario, comparison: MethodComparison) -> str:
    """Continuation against the chosen series, or else against the best one."""
    worst = {name: _measured(survey) for name, survey in comparison.surveys.items()}
    continuation, start = worst.pop("continuation"), "[Continuation](continuation)"
    if scenario.measure == "bound" and _unproved(comparison.surveys[scenario.method]):
        return "Grey has no proof, so the state there may belong to another level. Add references in it."
    if isnan(continuation.value):
        return ""
    if scenario.measure == "bound":
        least = " the least:" * all(rank(continuation, bound).wins for bound in worst.values())
        own = f"its own bound is{least} {_written(continuation.value, 'bound')}"
        return f"Every proof leans on [continuation](continuation), and {own}."
    name = scenario.method if scenario.method in worst else min(worst, key=lambda name: worst[name].value)
    ranking, other = rank(continuation, worst[name]), labels(scenario, comparison.degree)[name]
    if ranking.unusable:
        cause = "The [gap](gap) fails on part of this map. " * bool(comparison.surveys[name].gap_fails.any())
        return f"{cause}Add references where the map is dark, or make ε smaller."
    if ranking.dominated:
        return f"Rounding hides how {other} compares with [continuation](continuation). Lower the order."
    if ranking.unresolved:
        return f"{start} and {other} are both exact here, up to rounding."
    if comparison.costs["continuation"].eigenproblem == comparison.dimension:
        return f"{start} is exact, but saves nothing: its eigenproblem is now the whole one."
    price = _price(comparison.costs["continuation"], comparison.costs[name])
    if not ranking.wins:
        return f"{start} {against(ranking, other)} here, {price}."
    if ranking.at_least:
        return f"{start} wins, {price}: here it is exact, up to rounding."
    return f"{start} wins, {price}: its worst error is {lead(ranking)} smaller than that of {other}."


def _price(cost: MethodCost, other: MethodCost) -> str:
    """Beyond the eigensolves, which are the same for all."""
    if cost.linear_solves == other.linear_solves and not other.at_least:
        return "at [equal cost](linear)"
    solves = solves_in_words(cost.linear_solves)
    return f"with [{solves}](linear) against {'at least ' * other.at_least}{other.linear_solves}"


def verdict(scenario: Scenario, comparison: MethodComparison, drawn: Survey | None = None) -> str:
    hue, first = LOOKS[scenario.method][0], explained(sentence(scenario, comparison, drawn))
    second = explained(against_continuation(scenario, comparison)) or "&nbsp;"
    return html.verdict(first, second, hue=hue, brief=True)


def _worst(survey: Survey, measure: str) -> str:
    if measure == "bound" and _unproved(survey):
        return "no proof"
    if isnan(survey.worst):
        return "undefined"
    return "lost in rounding" if survey.worst_is_rounding else _written(survey.worst, measure)


def _work(cost: MethodCost) -> str:
    return f"{cost.eigenproblem}×{cost.eigenproblem} eigenproblem" if cost.eigenproblem else "a sum"


def costs(scenario: Scenario, comparison: MethodComparison) -> str:
    rows = []
    for name, label in labels(scenario, comparison.degree).items():
        survey, cost = comparison.surveys[name], comparison.costs[name]
        worst = _worst(survey, scenario.measure)
        microseconds = figure(1e6 * survey.seconds, 1)
        rows.append(
            f'<tr class="{"chosen" * (name == scenario.method)}">'
            f'<th scope="row" class="{LOOKS[name][0]}">{escape(label)}</th><td>{worst}</td>'
            f"<td>{'≥ ' * cost.at_least}{cost.linear_solves}</td>"
            f'<td>{_work(cost)} <span class="muted">· {microseconds}&nbsp;µs</span></td></tr>'
        )
    points = len(comparison.surveys[scenario.method].values)
    heads = (
        "Method",
        term(f"Worst of {points} points", "worst"),
        term("Linear solves, once", "linear"),
        term("Then, for each point", "online"),
    )
    solves = "one eigensolve" if comparison.solves == 1 else f"{comparison.solves} eigensolves"
    return (
        f'<h2>What each costs, beyond the same {solves}</h2><table class="costs"><tr>'
        f"{''.join(f'<th scope=col>{head}</th>' for head in heads)}</tr>{''.join(rows)}</table>"
    )


def cautions(found: ManyResults) -> str:
    notes = [note(text) for text in found.cautions()]
    if found.degenerate:
        numbers, group = [str(k + 1) for k in found.degenerate], next(iter(found.degenerate.values())).group
        which = f"references {', '.join(numbers)}" if len(numbers) > 1 else f"reference {numbers[0]}"
        text = f"Left out: {which}, where the level touches another. Move off the crossing."
        label = f"Or take levels {group.start} to {group.stop - 1} as a group"
        notes.insert(
            0, note(text, button(label, f"group:{group.start},{len(group)}") if len(group) > 1 else "")
        )
    return "".join(notes)
