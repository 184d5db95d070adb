"""The Many references tab: place references on a map of two parameters, and watch each method's error."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any, cast

from mpcore.placement import Survey
from mpcore.progress import Progress
from multipoint_explorer.compute import admission, many
from multipoint_explorer.live import html
from multipoint_explorer.live.jobs import Step, Steps
from multipoint_explorer.live.player import Player
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import box
from multipoint_explorer.plots import many as plots
from multipoint_explorer.scenario.kinds import OneOf
from multipoint_explorer.scenario.settings import KINDS, LABELS, METHODS, MOST_NODES, Scenario
from multipoint_explorer.views import controls
from multipoint_explorer.views import many_words as words
from multipoint_explorer.views.card import Card
from multipoint_explorer.views.overlays import MapCard
from multipoint_explorer.views.view import BoardView
from multipoint_explorer.words import ESTIMATED

MAIN = ("order", "# The map", *controls.REFERENCES[1:], *controls.OFF_PLANE)
MORE = tuple(name for name in controls.PROBLEM if name not in (*controls.OFF_PLANE, "compare", "rule"))
MEASURES = cast(OneOf, KINDS["measure"]).options
DEGREES = {degree: f"{degree}: needs {(degree + 1) * (degree + 2) // 2} references" for degree in (2, 3, 4)}
PAUSE = 0.7  # seconds between two references, in play
FULL = f"The map holds {MOST_NODES} references at most. Move one, remove one, or start over."
SETTLED = "No further reference would help: what is left is rounding, or a crossing of levels."


def _choice(name: str, options: Mapping[str, str], chosen: str) -> str:
    buttons = "".join(
        html.button(label, f"{name}:{value}", pressed=value == chosen, kind=f"for-{value}")
        for value, label in options.items()
    )
    group = f'<div class="{name}s" role="group" aria-label="{LABELS[name]}">{buttons}</div>'
    return f"<h3>{html.term(LABELS[name], name)}</h3>{group}"


def _choices(scenario: Scenario) -> str:
    parts = [_choice("measure", MEASURES, scenario.measure), _choice("method", METHODS, scenario.method)]
    if scenario.method == "higher":
        parts.append(html.select("degree", LABELS["degree"], scenario.degree, DEGREES))
    return f'<div class="controls">{"".join(parts)}</div>'


class Many(BoardView):
    style, intro = "many.css", words.INTRO
    placeholder = '<div class="verdict brief muted"><h1>{}</h1><p>&nbsp;</p></div>'

    def __init__(self, state: State) -> None:
        super().__init__(state, "Measuring the map")
        self._controls, self._player = controls.Controls(state, MAIN, MORE), Player(state)
        self._choices = self._text("choices", self._act, lambda name, value: state.update(degree=value))
        self._notes = self._text("notes", self._act, role="status")
        self._tools, self._costs = self._text("tools", self._act), self._text("costs")
        self._map, self._race = MapCard(state, "map", self._edit), Card(state, "race", about="race")
        self._cards, self._race.keeps_tools = [self._map, self._race], True
        self._lay_out("many", self._verdict, self._intro, self._tools, *self._cards, self._notes, self._costs)
        self.side = box("stack", self._choices, self._controls.side)
        self._greedy: tuple[Any, many.Point | None] = None, None  # for which scenario, and where to
        self._presses = 0  # presses of "Place the next one" that wait for that choice
        self._key = ""
        # The scenario of the map on screen, the map's numbers, and its comparison once that is known.
        self._shown: Scenario | None = None
        self._drawn: Survey | None = None
        self._compared: many.MethodComparison | None = None
        state.param.watch(lambda event: self._write_tools(), "playing")

    def hide(self) -> None:
        self._presses = 0
        self._job.cancel()

    def refresh(self) -> None:
        scenario = self._state.scenario
        self._controls.refresh()
        self._choices.html = _choices(scenario)
        self._place_handles()
        self._write_tools()
        self._job.want(many.key(scenario), partial(self._measure, scenario))

    def _place_handles(self) -> None:
        scenario, (known, following) = self._state.scenario, self._greedy
        self._map.handles.param.update(
            nodes=[list(node) for node in scenario.nodes],
            following=list(following or ()) if known == many.key(scenario) else [],
        )

    def _write_tools(self) -> None:
        playing = self._state.playing == "nodes"
        play = ("pause", "play", "Pause") if playing else ("play", "play", "Play: place one after another")
        buttons = (
            html.button("Place the next one", "next", kind="main"),
            html.icon_button(*play),
            html.button("Add one to move", "add"),
            html.button("Start over", "over"),
        )
        self._tools.html = (
            f'<div class="toolbar"><div class="buttons">{"".join(buttons)}</div>{self._key}</div>'
        )

    # Results

    def _measure(self, scenario: Scenario, progress: Progress) -> Steps:
        admission.admit(scenario, admission.many)
        estimate = None if many.is_mapped(scenario) else many.estimate(scenario, progress)
        if estimate:
            yield self._picture(estimate, many.ESTIMATED_SIZE)
        found = many.ManyResults(scenario, progress)
        sizes, quick = found.sizes, found.is_quick
        if estimate:  # no coarser map replaces it
            finer = [size for size in sizes.maps if size >= many.ESTIMATED_SIZE]
        else:
            first, *finer = sizes.maps[-1:] if found.is_ready(sizes.maps[-1]) else sizes.maps
            # A drag sees only the first step, so that one carries all that is quick enough.
            picture = self._picture(found, first)
            yield partial(self._compare, found.comparison(), picture) if quick else picture
        late = [size for size in finer if size > sizes.checked and not quick]
        yield from (self._picture(found, size) for size in finer if size not in late)
        if not quick:
            yield partial(self._compare, found.comparison())
        following = found.next_node() if len(scenario.nodes) < MOST_NODES else None
        yield partial(self._choose, scenario, following)
        race = plots.race(*found.race(), words.labels(scenario), scenario.method, scenario.measure)
        yield partial(self._board.draw, [self._race], [race])
        yield from (self._picture(found, size) for size in late)

    def _picture(self, found: many.ManyResults, size: int) -> Step:
        scenario, survey = found.scenario, found.survey(found.scenario.method, size)
        names = [name for _, name in many.axes(scenario)]
        label = words.labels(scenario, found.degree)[scenario.method]
        plot = plots.error_map(
            label, names, many.side(size), survey, scenario.measure, scenario.nodes, found.is_estimate
        )
        key, notes = plots.key(plot), words.cautions(found)
        if found.is_estimate:
            key += f'<span class="key">{ESTIMATED}</span>'

        def show() -> None:
            self._key, self._notes.html = key, notes
            self._drawn = None if found.is_estimate else survey
            if self._shown is None or many.key(self._shown) != many.key(scenario):
                self._shown, self._compared = scenario, None
                self._board.mark([self._race], "stale")
            self._write_tools()
            self._write_verdict()
            self._board.draw([self._map], [plot])

        return show

    def _compare(self, comparison: many.MethodComparison, picture: Step = lambda: None) -> None:
        picture()
        self._compared = comparison
        self._write_verdict()

    def _write_verdict(self) -> None:
        if self._shown is None or self._compared is None:
            self._verdict.html, self._costs.html = self.placeholder.format("Solving…"), ""
        else:
            self._verdict.html = words.verdict(self._shown, self._compared, self._drawn)
            self._costs.html = words.costs(self._shown, self._compared)

    def _without_answer(self, sentence: str, mark: str) -> None:
        self._shown, self._key, self._notes.html, self._costs.html = None, "", "", ""
        self._write_tools()
        super()._without_answer(sentence, mark)

    def _fail(self, error: Exception) -> None:
        self._presses = 0
        super()._fail(error)

    # Placing

    def _place(self, nodes: list[Any], gesture: Hashable = None) -> None:
        """Each is a step of its own for undo, unless they share a `gesture`."""
        with self._state.refusing():
            self._state.show(self._state.scenario.changed(nodes=nodes), gesture=gesture)

    def _edit(self, index: int | None, point: Any) -> None:
        state, nodes = self._state, list(self._state.scenario.nodes)
        self._presses = 0
        if index is None and len(nodes) == MOST_NODES:
            state.refuse(FULL)
        elif index is None:
            self._place([*nodes, point])
        elif index not in range(len(nodes)):  # removed while the message was on its way
            return
        elif point is not None:
            self._place([*nodes[:index], point, *nodes[index + 1 :]], ("node", index))
        elif len(nodes) == 1:
            state.refuse("Every method needs at least one reference. Move this one, or add another first.")
        else:
            self._place(nodes[:index] + nodes[index + 1 :])

    def _choose(self, scenario: Scenario, following: many.Point | None) -> None:
        self._greedy = many.key(scenario), following
        self._place_handles()
        self._answer_press()

    def _with_next(self, scenario: Scenario) -> Scenario | None:
        """With the greedy choice added; unchanged while that is not known; None if there is none."""
        known, following = self._greedy
        if len(scenario.nodes) == MOST_NODES or self._job in self._state.failures:
            return None
        if known != many.key(scenario):
            return scenario
        return following and scenario.changed(nodes=[*scenario.nodes, following])

    def _answer_press(self) -> None:
        state = self._state
        if not self._presses or (placed := self._with_next(state.scenario)) == state.scenario:
            return
        self._presses = self._presses - 1 if placed else 0
        if placed:
            state.show(placed)
        elif self._job not in state.failures:
            state.refuse(FULL if len(state.scenario.nodes) == MOST_NODES else SETTLED)

    def _act(self, action: str) -> None:
        state, nodes = self._state, self._state.scenario.nodes
        verb, _, value = action.partition(":")
        self._presses = self._presses + 1 if verb == "next" else 0
        if verb == "next":
            self._answer_press()
        elif verb == "play":
            at_the_end = state.playing != "nodes" and self._with_next(state.scenario) is None
            if at_the_end and self._job not in state.failures:
                self._place([(0, 0)])
            self._player.toggle("nodes", self._with_next, PAUSE)
        elif verb == "add":
            self._edit(None, many.emptiest(nodes))
            self._map.handles.focus(len(state.scenario.nodes) - 1)
        elif verb == "over":
            self._place([(0, 0)])
        elif verb == "group":
            level, _, group = value.partition(",")
            state.update(level=level, group=group)
        elif verb in ("method", "measure"):
            state.update(**{verb: value})
