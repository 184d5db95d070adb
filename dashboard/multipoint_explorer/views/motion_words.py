"""What the tab "In motion" says. In a sentence, "[words](key)" is a term of the glossary."""

from collections.abc import Iterable
from html import escape
from math import isnan

from mpcore.comparison import MeasuredError, Ranking, rank
from mpcore.motion import AvoidedCrossing
from multipoint_explorer.compute.motion import STEPS, WAVES, Instant, Overview, method_keys
from multipoint_explorer.live import html
from multipoint_explorer.live.html import explained, term
from multipoint_explorer.plots.motion import look, short_name
from multipoint_explorer.scenario.problems.waves import UNRESOLVED
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.views.verdict import winner
from multipoint_explorer.words import against, at_equal_cost, figure, lead, percent, solves_in_words

POOR, GOOD = 0.1, 0.01  # an error above the first gets advice, which must reach the second
LARGE_WEIGHTS = 30  # Σ|α|, which five equal steps reach
BLEND = "a [free blend](blend)"
INTRO = explained(
    "When atoms move, each time step needs a new [state](state). We predict it from the last few, with the "
    "[weights](fitted) that best rebuild the new potential from theirs."
)


def _ranking(now: Instant, ours: str, theirs: str) -> Ranking:
    return rank(now.measured(ours), now.measured(theirs))


def headline(scenario: Scenario, now: Instant) -> tuple[str, str]:
    """The free blend against the last state alone, and the hue of the winner."""
    last, blend = figure(now.errors["P0"]), figure(now.errors["D0"])
    if now.is_rounding("P0"):
        return "Up to rounding, the state is that of one step ago: there is nothing to predict.", "line"
    if scenario.kept == 1:
        return f"One solved step leaves nothing to blend: its state [errs](error) by {last}.", "line"
    if now.measured("D0").unusable:
        return f"Here the prediction fails: {BLEND} errs by {blend}, the last state alone by {last}.", "line"
    ranking = _ranking(now, "D0", "P0")
    claim = against(ranking, "the last state alone")
    if ranking.wins or ranking.loses:
        claim = f"is {lead(ranking)} {'better' if ranking.wins else 'worse'} than the last state alone"
    return f"From the last {scenario.kept} solved steps, {BLEND} {claim}.", winner(ranking) or "line"


def _series(scenario: Scenario, now: Instant, P: str, D: str) -> str:
    standard, multipoint = (f"[{look(key).label}]({look(key).role})" for key in (P, D))
    if scenario.kept == 1:
        return f"With one step, {multipoint} is {standard}."
    if (ranking := _ranking(now, D, P)).unusable:
        return f"With corrections, both {multipoint} and {standard} fail."
    cost = at_equal_cost(now.equal_cost(scenario.order))
    return f"At equal order, {multipoint} {against(ranking, standard)}. {cost}".strip()


def baselines(scenario: Scenario, now: Instant) -> tuple[str, str]:
    """Multipoint against standard theory, at equal order and cost; then continuation against multipoint."""
    (P, D, EC), solves = method_keys(scenario.order)[2:], now.solves
    if all(map(now.is_rounding, (P, D, EC))):
        return (
            f"At order {scenario.order}, only [rounding](rounding) is left of all three methods’ errors.",
            "",
        )
    if now.measured(EC).unusable:
        claim = f"fails, with an error of {figure(now.errors[EC])}"
    else:
        claim = against(_ranking(now, EC, D), short_name(D))
        if solves[EC] != solves[D]:
            claim += f", with {solves[EC]} linear solves against {solves[D]}"
    continuation = f"[Continuation](continuation) {claim}."
    return (_series(scenario, now, P, D), continuation) if scenario.order else (continuation, "")


def _crossing(scenario: Scenario, whole: Overview) -> AvoidedCrossing | None:
    """An avoided crossing between the oldest kept step and the present one."""
    oldest = scenario.time - scenario.kept * scenario.step
    return next((one for one in whole.crossings if oldest < one.end and one.start < scenario.time), None)


def _shorter_step(scenario: Scenario, now: Instant) -> str:
    curves = now.against_step
    blend, last = (MeasuredError(curves.errors[key], curves.rounding[key]) for key in ("D0", "P0"))
    helps = (scenario.step > STEPS) & (blend.value < min(GOOD, now.errors["D0"]))
    if scenario.kept > 1:  # with one step, the blend is the last state
        helps &= rank(blend, last).wins
    if not helps.any():
        return f"No shorter step, down to {STEPS[0]:g}, mends it."
    step, error = STEPS[helps][-1], blend.value[helps][-1]
    return f"A step of {step:g} instead of {scenario.step:g} would cut the error to {figure(error)}."


def remarks(scenario: Scenario, now: Instant, whole: Overview, methods: Iterable[str]) -> list[str]:
    """Why the prediction is poor here, or what limits these `methods`."""
    if now.is_rounding("P0"):
        return []
    found, ranking = [], _ranking(now, "D0", "P0")
    poor = now.errors["D0"] > POOR or (scenario.kept > 1 and (ranking.loses or ranking.ties))
    if crossing := _crossing(scenario, whole):
        pace = ", faster than the steps can follow" if poor else ""
        found.append(
            f"Two levels [nearly cross](crossing) at t = {crossing.time:.3g}, with a gap of "
            f"{figure(crossing.gap)}, and swap their states{pace}."
        )
    if poor and scenario.step > STEPS[0]:
        found.append(_shorter_step(scenario, now))
    if (total := abs(now.weights).sum()) > LARGE_WEIGHTS:
        found.append(f"The [weights](fitted) explode: they can magnify a solver’s error {figure(total)}×.")
    if not poor and (lost := [short_name(key) for key in methods if now.is_rounding(key)]):
        found.append(f"[Rounding](rounding) has taken over for {', '.join(lost)}.")
    if whole.unresolved > UNRESOLVED:
        found.append(
            f"Up to {percent(whole.unresolved)} of this potential is too fine for the {WAVES.dimension} "
            "plane waves that every method uses, the [exact](exact) one too."
        )
    return found


def _crossing_elsewhere(scenario: Scenario, whole: Overview) -> list[str]:
    if not whole.crossings or _crossing(scenario, whole):
        return []
    time = min((one.time for one in whole.crossings), key=lambda time: abs(time - scenario.time))
    return [f"Go to t = {time:.3g}, where two levels [nearly cross](crossing)."]


def _rates(scenario: Scenario, now: Instant) -> str:
    slopes = now.slopes
    if scenario.kept == 1 or isnan(slopes["P0"] + slopes["D0"]) or min(slopes["P0"], slopes["D0"]) < 0.5:
        return ""
    blend, last = (figure(2 ** slopes[key]) for key in ("D0", "P0"))
    return (
        f"At short steps, [half the step](slopes) cuts the blend’s error {blend}×, "
        f"and the last state’s {last}×."
    )


def verdict(scenario: Scenario, now: Instant, whole: Overview, *, brief: bool) -> str:
    """A `brief` one, for a lesson, speaks only of the free blend at this time."""
    sentence, hue = headline(scenario, now)
    found = remarks(scenario, now, whole, ("P0", "D0") if brief else now.errors)
    if brief:
        lines = [" ".join(found)]
    else:
        found = _crossing_elsewhere(scenario, whole) + found
        lines = [*baselines(scenario, now), " ".join(found) or _rates(scenario, now)]
    paragraphs = (explained(line) or "&nbsp;" for line in lines)
    return html.verdict(explained(sentence), *paragraphs, hue=hue, brief=brief)


def costs(now: Instant) -> str:
    """Each method with its error now, and its price."""
    tiles = []
    for key, solves in now.solves.items():
        label, role, shade = look(key)
        error = term("rounding", "rounding") if now.is_rounding(key) else f"error {figure(now.errors[key])}"
        price = term(solves_in_words(solves), "solves")
        tiles.append(
            f'<li class="{"pale" * (shade < 1)}" style="--hue:var(--{role})"><b>{escape(label)}</b>'
            f'<span>{error}</span><span class="muted">{price}</span></li>'
        )
    return f'<ul class="tiles" aria-label="The error and the cost of each method">{"".join(tiles)}</ul>'
