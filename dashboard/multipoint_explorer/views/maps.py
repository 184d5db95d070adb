"""Maps over two weights, tied to the scenario: its window, its marker, and the gestures that move them."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from threading import Event

import holoviews as hv
import numpy as np

from mpcore.progress import Progress
from multipoint_explorer.compute import problem, results
from multipoint_explorer.compute.results import Maps
from multipoint_explorer.live.jobs import QUICK, SLOW, Job, Step, when_idle
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text, button
from multipoint_explorer.plots import markup
from multipoint_explorer.plots.live_maps import MapLink
from multipoint_explorer.scenario.kinds import Window
from multipoint_explorer.scenario.presets import WINDOWS, window
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.views.gallery import Gallery

QUICK_ENOUGH = 0.2  # seconds; after a slower map, the next one comes coarse first


def weight_step(low: float, high: float) -> float:
    """A round step, about a hundredth of the range."""
    return float(10 ** np.floor(np.log10((high - low) / 35)))


class MapsView:
    def __init__(
        self,
        state: State,
        classes: str,
        needs: Callable[[Scenario], tuple[int, bool]],  # the order, and whether continuation
        charts: Callable[[Scenario, Maps], Sequence[hv.Overlay]],
    ) -> None:
        self._state, self._needs, self._charts = state, needs, charts
        self._link = MapLink(self._gesture, min_interval=2 * Window.NARROWEST, max_interval=2000)
        self._gallery = Gallery(state, classes, self._link)
        self._job = Job(state, "Computing the maps", self._gallery.fade, self._fail)
        self._wanted: object = None
        self._dragged: tuple[float, ...] | None = None
        self._slow = False
        self.panel, self.key = self._gallery.panel, Text(html=markup.map_key())
        self.windows = Text(self._choose_window)

    def hide(self) -> None:
        if self._wanted is not None:
            self._wanted = None
            self._job.cancel()

    def refresh(self, after: Event | None = None) -> None:
        """New maps give way, for a moment, to the quicker work that will set `after`."""
        scenario = self._state.scenario
        self._link.mark((scenario.alpha1, scenario.alpha2))
        # Writing a window back to the hand that drags it would make it jump.
        if scenario.window != self._dragged:
            self._dragged = None
            self._link.look_at(scenario.window)
        buttons = [button(name, name, pressed=scenario.window == w) for name, w in WINDOWS.items()]
        buttons += [button("+", "in", hint="Zoom in on the marker"), button("−", "out", hint="Zoom out")]
        self.windows.html = (
            f'<div class="buttons small"><span class="muted">Window</span>{"".join(buttons)}</div>'
        )

        order, rival = self._needs(scenario)
        shown = scenario.key("order", "opponent", "compare", "decades")
        wanted = results.map_key(scenario, scenario.resolution, rival), shown
        if wanted != self._wanted:
            self._wanted = wanted
            ready = results.ready_maps(scenario, order, rival=rival)
            self._job.request(partial(self._work, scenario, after), QUICK if ready else SLOW)

    def _work(self, scenario: Scenario, after: Event | None, progress: Progress) -> Iterator[Step]:
        order, rival = self._needs(scenario)
        large = problem.problem(scenario).large

        def step(resolution: int) -> Step:
            maps = results.maps(scenario, order, progress, rival=rival, resolution=resolution)
            return partial(self._show, self._charts(scenario, maps), problem.cautions(scenario))

        if not results.ready_maps(scenario, order, rival=rival):
            if after:
                after.wait(0.1)
            if large or rival or self._slow:
                yield step(min(scenario.resolution, 3 if large else 13))
            started = time.thread_time()
            fine = step(scenario.resolution)
            self._slow = time.thread_time() - started > QUICK_ENOUGH
            yield fine
        else:
            yield step(scenario.resolution)
        if not (large or rival or results.ready_maps(scenario, results.DEEPEST, rival=False)):
            key = results.map_key(scenario, scenario.resolution, False)
            when_idle(
                lambda progress: results.maps(scenario, results.DEEPEST, progress, rival=False),
                lambda: not self._state.closed and isinstance(self._wanted, tuple) and self._wanted[0] == key,
            )

    def _show(self, plots: Sequence[hv.Overlay], cautions: list[str]) -> None:
        self._gallery.draw(plots)
        self._state.cautions = cautions

    def _fail(self, error: Exception) -> None:
        self._gallery.veil()
        self._state.cautions = []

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
        digits = 1 - round(np.log10(weight_step(*scenario.window[:2])))
        self._state.update(alpha1=round(x, digits), alpha2=round(y, digits))

    def _choose_window(self, name: str) -> None:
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
