"""A plot with its title, legend and downloads; and a board of such cards."""

import re
from collections.abc import Collection, Sequence
from functools import partial
from html import escape
from typing import Any

import holoviews as hv
import panel as pn

from multipoint_explorer.live import html
from multipoint_explorer.live.jobs import Job
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text, box
from multipoint_explorer.plots import axes, build, markup, read
from multipoint_explorer.plots.data import to_csv, to_npz
from multipoint_explorer.plots.live_curves import LiveBars, LiveCurves
from multipoint_explorer.plots.live_maps import LiveMap, MapLink
from multipoint_explorer.plots.on_demand import magnify_marks

USUAL_TYPE = 14  # pixels
LONGEST_ENLARGED_LABEL = 30  # characters that fit up the y axis
FORMATS = "".join(html.button(kind.upper(), kind) for kind in ("svg", "png", "csv", "npz"))


def _fixed_traits(plot: hv.Overlay) -> tuple[Any, ...]:
    """What a Bokeh figure cannot change once it is built."""
    spec, kind = read.axis_spec(plot), read.kind(plot)
    log_colours = kind == "heatmap" and read.look(plot.get(0)).log
    return kind, spec.log_x, spec.log_y, spec.whole_x, spec.same_scale, log_colours


def _live_figure(like: hv.Overlay, link: MapLink | None) -> Any:
    kind = read.kind(like)
    if kind == "heatmap":
        return LiveMap(like, link)
    return (LiveBars if kind == "bars" else LiveCurves)(read.axis_spec(like))


def _size_buttons(title: str) -> str:
    """One of the two shows at a time."""
    return (
        '<button class="enlarge" data-action="enlarge" title="Enlarge" '
        f'aria-label="Enlarge: {escape(title)}">{html.icon("enlarge")}</button>'
        '<button class="shrink" data-action="shrink" title="Close (Escape)" '
        f'aria-label="Close">{html.icon("shrink")}</button>'
    )


def _file(plot: hv.Overlay, kind: str) -> bytes:
    from multipoint_explorer.plots.files import render  # Matplotlib is slow to load, and seldom needed

    exports = {"csv": to_csv, "npz": to_npz}
    return exports[kind](plot) if kind in exports else render(plot, "svg" if kind == "svg" else "png")


class Card:
    """`name` is its area on a board, and what lessons and links call it. `about` is a glossary key."""

    def __init__(self, state: State, name: str, link: MapLink | None = None, about: str = "") -> None:
        self._state, self.name, self._link, self._about = state, name, link, about
        self.plot: Any = None
        self._live: Any = None
        self.magnification = 1.0  # of its axes and lines, while it is on its board
        self._shape = self._mark = ""
        self.keeps_tools = link is not None  # when it is enlarged, since they hold a map's key
        self._is_enlarged = False
        self._figure: Any = None
        self._painted: Any = None  # the plot that the figure shows
        self._is_behind = False  # it changed while it was hidden
        self._marks_zoom = 1.0  # of a figure that came with its plot
        self._caption = Text(self._act)
        self._overlays: list[Any] = []  # widgets that lie over the plot
        self.panel = box(f"card {name}", self._caption)
        self._export = Job(state, "Preparing the download")

    @property
    def ready(self) -> bool:
        return self._painted is not None or self._mark == "veiled"

    @property
    def is_square(self) -> bool:
        return bool(self._shape)

    def draw(self, plot: hv.Overlay, figure: Any = None) -> None:
        """The figure is updated in place, unless one from `on_demand.bokeh_figure` comes with the plot."""
        self._shape = "square" if read.kind(plot) == "heatmap" and not read.axis_spec(plot).log_x else ""
        self.mark("")
        self.plot = plot
        if figure is not None:
            self._figure, self._marks_zoom = figure, 1.0
        self.repaint()

    def show(self, visible: bool, enlarged: bool = False) -> None:
        """A hidden card is not painted. It catches up here."""
        self.panel.visible = visible
        if enlarged != self._is_enlarged:
            self._is_enlarged, self._is_behind = enlarged, True
            self.mark(self._mark)
        if self._is_behind:
            self.repaint()

    def repaint(self) -> None:
        """With another plot, in another theme, or in another size of type."""
        self._is_behind = not self.panel.visible
        if self.plot is None or self._is_behind:
            return
        if self._figure is None or (self._live and _fixed_traits(self.plot) != _fixed_traits(self._painted)):
            self._live = _live_figure(self.plot, self._link)
            self._figure = self._live.figure
        self._paint(self._figure)
        if self._painted is None or self.panel[-1].object is not self._figure:
            self._mount(self._figure)
        self._painted = self.plot

    def _mount(self, figure: Any) -> None:
        self.panel.objects = [self._caption, *self._overlays, pn.pane.Bokeh(figure, margin=0)]

    def _paint(self, figure: Any) -> None:
        state, plot, dark = self._state, self.plot, self._state.dark
        zoom = (
            state.enlarged_type if self._is_enlarged else self.magnification * state.type_size
        ) / USUAL_TYPE
        if self._live:
            self._live.draw(plot, dark, zoom)
        elif zoom != self._marks_zoom:
            magnify_marks(figure, zoom / self._marks_zoom)
            self._marks_zoom = zoom
        axes.magnify(figure, plot, zoom, LONGEST_ENLARGED_LABEL if self._is_enlarged else None)
        if read.kind(plot) == "heatmap":
            key = markup.colour_bar(read.look(plot.get(0)))
        else:
            key = f'<div class="legend">{markup.legend(plot, dark)}</div>'
        self._caption.html = (
            f'<div class="title"><h2>{html.term(plot.label, self._about)}</h2><details class="menu">'
            f'<summary title="Download" aria-label="Download: {escape(plot.label)}">{html.icon("download")}'
            f"</summary><div>{FORMATS}</div></details>{_size_buttons(plot.label)}</div>{key}"
            f'<div class="description" role="img" aria-label="{escape(markup.describe(plot))}"></div>'
        )

    def mark(self, mark: str) -> None:
        """As "stale" (faded, while a new result is computed), "veiled" (no result), or "" (current)."""
        self._mark = mark
        classes = f"card {self.name} {self._shape} {'touch' * bool(self._link)} {mark}".split()
        classes += ["enlarged"] * self._is_enlarged
        if classes != self.panel.css_classes:
            self.panel.css_classes = classes

    def _act(self, action: str) -> None:
        if action == "enlarge":
            if self.panel.visible:  # or the click was still on its way
                self._state.enlarged = self.name
        elif action == "shrink":
            self._state.enlarged = ""
        else:
            self._download(action)

    def _download(self, kind: str) -> None:
        plot = self.plot
        if self._link and (marker := self._link.marker.data)["x"]:
            plot = build.with_marker(plot, marker["x"][0], marker["y"][0])
        stem = re.sub(r"\W+", "-", plot.label.lower()).strip("-")
        self._export.once(partial(_file, plot, kind), partial(self._state.browser.download, f"{stem}.{kind}"))


class Board:
    """Cards and texts in the CSS grid of the class `name`, each in the area of its name or first class.

    A card joins once it has a plot: filling it before that is far cheaper for Panel.
    """

    def __init__(self, state: State, name: str, *parts: Card | Text, sheets: Sequence[str] = ()) -> None:
        self._state, self._name = state, name
        self._left_out: Collection[str] = ()
        self._variant = self._enlarged = ""
        self._parts = {part.name if isinstance(part, Card) else part.css_classes[0]: part for part in parts}
        self._cards = [part for part in parts if isinstance(part, Card)]
        areas = "".join(f":host(.board) > .{area} {{ grid-area: {area}; }}" for area in self._parts)
        self.panel = box(f"board {name}", sheets=[areas, *sheets])
        state.follow(self.arrange, "focus")
        state.param.watch(lambda *events: self._repaint(), ["dark", "type_size", "enlarged_type"])

    def draw(self, cards: list[Card], plots: Any) -> None:
        for card, plot in zip(cards, plots, strict=True):
            card.draw(plot)
        self.arrange()

    def mark(self, cards: list[Card], mark: str) -> None:
        for card in cards:
            card.mark(mark)
        self.arrange()

    def vary(self, variant: str, left_out: Collection[str]) -> None:
        """Outside lessons, leave out these parts, and lay out the others by the CSS class `variant`."""
        self._variant, self._left_out = variant, left_out
        self.arrange()

    def shows(self, part: str) -> bool:
        """Whether the view is to fill this part, be it on screen or behind an enlarged plot."""
        return self._state.shows(part) if self._state.focus else part not in self._left_out

    def plots(self) -> list[str]:
        return [card.name for card in self._cards if self.shows(card.name)]

    def present(self, enlarged: str) -> None:
        if enlarged != self._enlarged:
            self._enlarged = enlarged
            self.arrange()

    def _on_screen(self, enlarged: Card | None) -> list[str]:
        shown = list(filter(self.shows, self._parts))
        if enlarged is None:
            return shown
        kept = enlarged.name, "verdict" if "verdict" in shown else "intro", "tools" * enlarged.keeps_tools
        alerts = [name for name, part in self._parts.items() if getattr(part, "role", "") == "alert"]
        return [name for name in shown if name in (*kept, *alerts)]

    def _classes(self, enlarged: Card | None) -> list[str]:
        if enlarged:
            return ["presenting", "beside"] if enlarged.is_square else ["presenting"]
        if self._state.focus:
            return ["board", "focused", f"of-{len(self.plots())}"]
        return ["board", self._name, *self._variant.split()]

    def arrange(self) -> None:
        enlarged = next((card for card in self._cards if card.name == self._enlarged), None)
        panels, on_screen, classes = [], self._on_screen(enlarged), self._classes(enlarged)
        for name, part in self._parts.items():
            if isinstance(part, Card):
                part.show(name in on_screen, part is enlarged)
                panels += [part.panel] if part.ready else []
            else:
                part.visible = name in on_screen
                panels.append(part)
        if (panels, classes) != (self.panel.objects, self.panel.css_classes):
            self.panel.param.update(objects=panels, css_classes=classes)

    def _repaint(self) -> None:
        with pn.io.hold():
            for card in self._cards:
                card.repaint()
