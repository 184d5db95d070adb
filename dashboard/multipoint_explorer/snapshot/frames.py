"""Records the plots of Explore at every stop of the snapshot's sliders."""

from functools import partial
from itertools import product
from math import isfinite

from mpcore import ConvergenceError, InputError
from mpcore.comparison import Report
from mpcore.progress import Progress, quiet
from multipoint_explorer.compute import pictures, results
from multipoint_explorer.plots import markup
from multipoint_explorer.plots.live_maps import MapLink
from multipoint_explorer.plots.style import ROLES
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.snapshot.recording import CardGroup
from multipoint_explorer.snapshot.stops import Stops
from multipoint_explorer.views.verdict import PointComparison
from multipoint_explorer.words import figure, without_terms

GAP_FAILS = "The gap assumption fails here, so the theory promises nothing."


def record_maps(scenario: Scenario, stops: Stops, link: MapLink, dark: bool, progress: Progress) -> CardGroup:
    """Frames by spacing and order."""
    cards = CardGroup(dark, link)
    depth = results.map_order(scenario.changed(order=stops.orders[-1]))

    def report(done: int, fraction: float) -> None:
        progress((done + fraction) / len(stops.spacings))

    for i, spacing in enumerate(stops.spacings):
        spaced = scenario.changed(spacing=spacing)
        try:
            maps = results.maps(spaced, depth, partial(report, i), continuation=scenario.opponent == "EC")
        except (InputError, ConvergenceError):  # the frames of the points give the reason
            maps = None
        for j, order in enumerate(stops.orders):
            plots = pictures.explore_maps(spaced.changed(order=order), maps) if maps else ()
            cards.record((i, j), plots, key=markup.map_key(plots))
    progress(1)
    return cards


def record_points(scenario: Scenario, stops: Stops, dark: bool, progress: Progress) -> CardGroup:
    """Frames by spacing, order and α: the verdict, the error curves and the states."""
    cards, free = CardGroup(dark), scenario.changed(on_line=False)
    # One phase for all frames, so that no state flips as a slider moves.
    phase = pictures.profiles(scenario, results.report(scenario, quiet))["exact"]
    every = list(product(enumerate(stops.spacings), enumerate(stops.orders), enumerate(stops.alphas)))
    for done, ((i, spacing), (j, order), (k, (alpha1, alpha2))) in enumerate(every):
        progress(done / len(every))
        here = free.changed(spacing=spacing, order=order, alpha1=alpha1, alpha2=alpha2)
        try:
            report, curve = results.report(here, quiet), results.curve(here, quiet)
        except (InputError, ConvergenceError) as error:
            cards.record((i, j, k), (), sentence="There is no answer here.", detail=str(error), winner="")
            continue
        states = pictures.scene(here, report, pictures.profiles(here, report, phase), with_solved=True)
        curves = pictures.error_curve(here, curve, report), pictures.order_curve(here, report)
        cards.record((i, j, k), [*curves, *states], **_verdict(here, report))
    progress(1)
    return cards


def _verdict(scenario: Scenario, report: Report) -> dict[str, str]:
    comparison = PointComparison(scenario, report)
    sentence, winner = comparison.verdict()
    better = without_terms(f"{comparison.equal_cost()} {comparison.better_method()}".strip())
    theirs, ours = comparison.theirs.value, comparison.ours.value
    errors = f"{figure(theirs)} for {ROLES[scenario.opponent]} and {figure(ours)} for multipoint"
    detail = f"The errors are {errors}." * isfinite(ours), "" if report.gap.holds else GAP_FAILS, better
    return {"sentence": sentence, "detail": " ".join(filter(None, detail)), "winner": winner or ""}
