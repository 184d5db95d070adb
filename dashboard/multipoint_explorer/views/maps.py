"""Maps over two weights, tied to the scenario: its window, its marker, and the gestures that move them."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from threading import Event
from typing import Any

import holoviews as hv
import numpy as np

from mpcore.progress import Progress
from multipoint_explorer.compute import admission, problem, results
from multipoint_explorer.compute.results import Maps
from multipoint_explorer.live.html import button
from multipoint_explorer.live.jobs import QUICK, SLOW, Job, Step, Steps, when_idle
from multipoint_explorer.live.state import State
from multipoint_explorer.plots import markup
from multipoint_explorer.plots.live_maps import MapLink
from multipoint_explorer.scenario.kinds import Window
from multipoint_explorer.scenario.presets import WINDOWS, window
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.views.card import Card
from multipoint_explorer.views.controls import weight_step

QUICK_ENOUGH = 0.2  # seconds; after a slower map, the next one comes coarse first


def _digits(scenario: Scenario) -> int:
    """The decimals of a weight that is chosen on the map."""
    return 1 - round(np.log10(weight_step(*scenario.window[:2])))


class WeightMaps:
    def __init__(
        self,
        state: State,
        names: Mapping[str, str],  # of the cards, with their keys in the glossary
        needs: Callable[[Scenario], tuple[int, bool]],  # the order, and whether continuation
        charts: Callable[[Scenario, Maps], Sequence[hv.Overlay]],
        shown: Callable[[], None],  # called when the cards have changed
    ) -> None:
        self._state, self._needs, self._charts, self._shown = state, needs, charts, shown
        self._link = MapLink(self._gesture, min_interval=2 * Window.NARROWEST, max_interval=2000)
        self.cards = [Card(state, name, self._link, about) for name, about in names.items()]
        self._job = Job(state, "Computing the maps", partial(self._mark, "stale"), self._fail)
        self._on_screen: object = None
        self._key = self.whole_key = ""  # to the marks that are on the maps, and to all that can be
        self._dragged: tuple[float, ...] | None = None
        self._slow = False

    def hide(self) -> None:
        self._job.cancel()

    def _identity(self, scenario: Scenario) -> tuple[Any, ...]:
        continuation = self._needs(scenario)[1]
        drawn = scenario.key("order", "opponent", "compare", "decades")
        return results.map_key(scenario, scenario.resolution, continuation), drawn

    def are_of(self, scenario: Scenario) -> bool:
        """Whether this scenario's maps are on screen, at full resolution."""
        now = self._state.scenario
        on_same_map = replace(scenario, window=now.window, resolution=now.resolution, decades=now.decades)
        return self._on_screen == self._identity(on_same_map)

    def refresh(self, after: Event | None = None) -> None:
        """New maps give way, for a moment, to the quicker work that will set `after`."""
        scenario = self._state.scenario
        self._place_marker()
        # Writing a window back to the hand that drags it would make it jump.
        if scenario.window != self._dragged:
            self._dragged = None
            self._link.look_at(scenario.window)
        order, continuation = self._needs(scenario)
        pool = QUICK if results.ready_maps(scenario, order, continuation=continuation) else SLOW
        self._job.want(self._identity(scenario), partial(self._work, scenario, after), pool)

    def _place_marker(self) -> None:
        scenario = self._state.scenario
        self._link.mark((scenario.alpha1, scenario.alpha2), None if scenario.on_line else _digits(scenario))

    def toolbar(self, before: str = "", after: str = "") -> str:
        """The key and the buttons for `choose_window`, between further HTML."""
        now = self._state.scenario.window
        buttons = [button(name, name, pressed=now == sides) for name, sides in WINDOWS.items()]
        buttons += [button("+", "in", hint="Zoom in on the marker"), button("−", "out", hint="Zoom out")]
        # The data-key keeps these buttons apart from others when the map's key arrives before them.
        label = '<span class="muted">Range</span>'
        row = f'<div class="buttons small" data-key="range">{label}{"".join(buttons)}</div>'
        return f'<div class="toolbar">{before}{self._key}{row}{after}</div>'

    def _work(self, scenario: Scenario, after: Event | None, progress: Progress) -> Steps:
        admission.admit(scenario, admission.maps)
        order, continuation = self._needs(scenario)
        large, identity = problem.problem(scenario).large, self._identity(scenario)

        def step(resolution: int) -> Step:
            maps = results.maps(scenario, order, progress, continuation=continuation, resolution=resolution)
            whole = identity if resolution == scenario.resolution else None
            return partial(self._show, self._charts(scenario, maps), whole)

        if not results.ready_maps(scenario, order, continuation=continuation):
            if after:
                after.wait(0.1)
            if large or self._slow:
                yield step(results.preview_size(scenario))
            started = time.thread_time()
            fine = step(scenario.resolution)
            self._slow = time.thread_time() - started > QUICK_ENOUGH
            yield fine
        else:
            yield step(scenario.resolution)
        is_known = results.ready_maps(scenario, results.DEEPEST, continuation=False)
        if not (large or continuation or is_known) and admission.may_prefetch(scenario):
            when_idle(
                lambda progress: results.maps(scenario, results.DEEPEST, progress, continuation=False),
                lambda: not self._state.connection.closed and self._job.wanted == identity,
            )

    def _show(self, plots: Sequence[hv.Overlay], identity: object) -> None:
        for card, plot in zip(self.cards, plots, strict=True):
            card.draw(plot)
        self._on_screen = identity
        self._key, self.whole_key = markup.map_key(plots), markup.map_key(plots, whole=True)
        self._shown()

    def _mark(self, mark: str) -> None:
        for card in self.cards:
            card.mark(mark)
        self._shown()

    def _fail(self, error: Exception) -> None:
        self._on_screen = None
        self._mark("veiled")

    def _gesture(self, kind: str, values: list[float]) -> None:
        scenario = self._state.scenario
        if kind == "window":
            self._dragged = tuple(values)
            if not self._state.update(window=values):
                self._link.look_at(scenario.window)
            return
        x, y = values
        if scenario.on_line:
            x -= (x + y - scenario.line_sum) / 2
        digits = _digits(scenario)
        self._state.update(alpha1=round(x, digits), alpha2=round(y, digits))
        self._place_marker()  # back, if the weights have not followed it

    def choose_window(self, name: str) -> None:
        scenario = self._state.scenario
        x, y = scenario.alpha1, scenario.alpha2
        if name in WINDOWS:
            left, right, bottom, top = chosen = WINDOWS[name]
            if not (left <= x <= right and bottom <= y <= top):
                x, y = round((left + right) / 2, 9), round((bottom + top) / 2, 9)
        else:
            half = (scenario.window[1] - scenario.window[0]) / 2 * (1 / 3 if name == "in" else 3)
            chosen = window(x, y, float(np.clip(float(f"{half:.2g}"), 1e-6, 1000)))
        self._state.update(window=chosen, alpha1=x, alpha2=y)
