"""The snapshot's HTML: the words, the recorded figures and BokehJS, all in one file."""

from collections.abc import Callable
from math import sqrt
from typing import Any

import jinja2
from bokeh.embed import components

from mpcore import InputError
from mpcore.progress import Progress
from multipoint_explorer.compute import problem
from multipoint_explorer.plots.live_maps import MapLink
from multipoint_explorer.resources import asset
from multipoint_explorer.scenario.kinds import settings_of
from multipoint_explorer.scenario.settings import KINDS, LABELS, Scenario
from multipoint_explorer.snapshot.figures import bokeh_scripts
from multipoint_explorer.snapshot.frames import record_maps, record_points
from multipoint_explorer.snapshot.recording import CardGroup
from multipoint_explorer.snapshot.stops import Stops, on_line
from multipoint_explorer.words import capitalised, state_in_words

LEAST_RESOLUTION = 11  # pixels a side
COMMON_SETTINGS = ("level", "group", "eta", "opponent", "compare", "rule", "kappa")


def snapshot(
    scenario: Scenario, stops: Stops, *, most_bytes: float, dark: bool, bar: Callable[[str], Progress]
) -> bytes:
    """The file. Its maps get coarser until it fits. `bar(name)` gives the progress of each part."""
    points = record_points(scenario, stops, dark, bar("Curves and states"))
    without_maps = len(bokeh_scripts()) + len(points.packed())
    while without_maps < most_bytes:
        link = MapLink()
        link.look_at(scenario.window)
        maps = record_maps(scenario, stops, link, dark, bar(f"Maps of {scenario.resolution} pixels a side"))
        file = _html(scenario, stops, maps, points, link, dark).encode(errors="replace")
        if len(file) <= most_bytes:
            return file
        if scenario.resolution == LEAST_RESOLUTION:
            break
        shrink = 0.9 * sqrt((most_bytes - without_maps) / (len(file) - without_maps))
        scenario = scenario.changed(resolution=max(LEAST_RESOLUTION, int(shrink * scenario.resolution)))
    raise InputError(
        f"The snapshot does not fit in {most_bytes / 1e6:g} MB: it takes {without_maps / 1e6:.1f} MB without "
        "its maps. Raise --max-mb, or give fewer --spacings, --orders or --positions."
    )


def _html(
    scenario: Scenario, stops: Stops, maps: CardGroup, points: CardGroup, link: MapLink, dark: bool
) -> str:
    packs = {"maps": maps.packed(), "points": points.packed()}  # first, as this empties the figures
    cards = [*maps.cards, *points.cards]
    script, places = components([card.figure for card in cards], wrap_script=False)
    place = dict(zip(cards, places, strict=True))
    template = jinja2.Environment(autoescape=True).from_string(asset("snapshot/page.html"))
    return template.render(
        asset=asset,
        dark=dark,
        subject=f"{capitalised(state_in_words(scenario.levels))} of {scenario.record.subject}",
        settings=_settings(scenario),
        cautions=problem.problem(scenario).warnings,
        resolution=scenario.resolution,
        sliders=_sliders(scenario, stops),
        marker={"id": link.marker.id, "points": stops.alphas},
        rows={
            name: [(card.is_map, place[card]) for card in row.cards]
            for name, row in (("maps", maps), ("points", points))
        },
        packs=packs,
        bokeh=bokeh_scripts(),
        figures=script,
    )


def _sliders(scenario: Scenario, stops: Stops) -> list[dict[str, Any]]:
    def weights(alpha: tuple[float, float]) -> str:
        pair = f"({alpha[0]:.8g}, {alpha[1]:.8g})".replace("-", "−")
        return pair if on_line(scenario, alpha) else f"{pair}, off the line"

    def slider(label: str, hint: str, values: tuple[Any, ...], start: Any, text: Any) -> dict[str, Any]:
        return {"label": label, "hint": hint, "texts": list(map(text, values)), "start": values.index(start)}

    spacing, alpha = scenario.spacing, (scenario.alpha1, scenario.alpha2)
    return [
        slider("Spacing ε", "How far apart the solved problems are", stops.spacings, spacing, "{:g}".format),
        slider("Order ℓ", "How many corrections each method keeps", stops.orders, scenario.order, str),
        slider("Weights α", "The mix to predict: the ring on the maps", stops.alphas, alpha, weights),
    ]


def _settings(scenario: Scenario) -> list[tuple[str, str]]:
    record = scenario.record
    rows = [(LABELS["problem"], record.label)]
    rows += [(LABELS[name], record.in_words(name)) for name in settings_of(record)]
    common = ("parameters", *COMMON_SETTINGS) if record.sliders else COMMON_SETTINGS
    rows += [(LABELS[name], KINDS[name].in_words(getattr(scenario, name))) for name in common]
    if scenario.references > 2:
        rows.append(("All weights at the start", ", ".join(f"{alpha:.6g}" for alpha in scenario.alpha)))
    rows += [(f"File for {upload.role}", upload.name_among(scenario.uploads)) for upload in record.files]
    return [(label, text) for label, text in rows if text]
