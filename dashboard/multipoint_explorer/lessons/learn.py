"""The Learn tab: a lesson asks for a prediction, and then shows the plots that answer it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import panel as pn
import param

from mpcore import ConvergenceError, InputError
from mpcore.progress import Progress
from multipoint_explorer.lessons.course import load_course
from multipoint_explorer.lessons.lesson import USUAL, Lesson
from multipoint_explorer.lessons.stage import Scene, Stage
from multipoint_explorer.lessons.text import LessonText, menu, move_button, next_steps
from multipoint_explorer.live import html
from multipoint_explorer.live.jobs import QUICK, Job, Steps
from multipoint_explorer.live.state import Focus, State
from multipoint_explorer.live.widgets import Text, Widget, box
from multipoint_explorer.resources import asset
from multipoint_explorer.scenario.kinds import quoted
from multipoint_explorer.views.controls import MAIN, MORE, Controls
from multipoint_explorer.views.view import View

FURTHER = [name for name in (*MAIN, *MORE) if name not in USUAL["controls"] and not name.startswith("#")]


class LessonPage(Widget):
    """Resets the scroll and the focus when `page` changes, and stores the lessons done in the browser.

    `on_done` gets their addresses: at the start, and after each change.
    """

    page = param.String()
    _esm = asset("widgets/lessons_done.js") + asset("widgets/lesson_page.js")

    def __init__(self, on_done: Callable[[set[str]], None]) -> None:
        super().__init__(visible=False)
        self._on_done = on_done

    def _handle_msg(self, data: Any) -> None:
        with pn.io.hold():
            self._on_done(set(map(str, data["done"])))

    def mark_done(self, address: str) -> None:
        self._send_msg({"done": address})

    def forget(self) -> None:
        self._send_msg({"forget": True})


class Learn(View):
    def __init__(self, state: State) -> None:
        self._state = state
        self._course = load_course()
        self._problems = self._course.problems  # until they have been shown
        self._first = self._address = next(iter(self._course.lessons))
        self._texts: dict[str, LessonText | str] = {}  # by address; or why there is none
        self._chosen: dict[str, int] = {}  # by address, the student's prediction
        self._done: set[str] = set()
        style = [asset("lesson.css")]
        self._menu = Text(self._act, lambda name, value: self._act(f"open:{value}"), stylesheets=style)
        self._story = Text(self._act, stylesheets=style)
        self._next = Text(self._act, stylesheets=style)
        self._controls = Controls(state, (), ())
        self._further = Controls(state, (), FURTHER)
        self._page = LessonPage(self._tick)
        self._job = Job(state, "Computing the lesson's numbers")
        controls = self._controls.side, self._further.side
        self.side = box("stack", self._menu, self._story, *controls, self._next, self._page)
        # A lesson that is opened again may change nothing else that the shell would notice.
        state.param.watch(lambda event: self._reopen(), "own")

    def _reopen(self) -> None:
        if self._state.tab == "learn" and self._state.own is None:
            self.refresh()

    @property
    def _lesson(self) -> Lesson:
        return self._course.lessons[self._address]

    @property
    def _stage(self) -> Stage:
        return self._lesson.after if self._address in self._chosen else self._lesson.before

    def refresh(self) -> None:
        state = self._state
        asked = state.place.get("lesson", self._first)
        found = self._course.find(asked)
        self._address = address = found or self._first
        stage = self._stage
        if state.own is None:
            problems, self._problems = self._problems, []
            if found is None:
                problems.append(f"There is no lesson {quoted(asked)}, so the first one is shown.")
            state.notices = [*state.notices, *problems]
            state.set_scene(stage.scene.scenario, {**stage.scene.place, "lesson": address})
        if (focus := Focus(stage.view, frozenset(stage.plots))) != state.focus:
            state.focus = focus
        self._controls.main = stage.controls
        self._controls.refresh()
        self._further.side.visible = self._lesson.offers_all_controls
        self._further.refresh()
        if address not in self._texts:
            self._job.want(address, partial(self._typeset, address), QUICK)
        self._write()

    def hide(self) -> None:
        self._job.cancel()
        self._state.focus = None

    def _typeset(self, address: str, progress: Progress) -> Steps:
        try:
            yield partial(self._keep, address, LessonText(self._course.lessons[address]))
        except (InputError, ConvergenceError) as error:
            yield partial(self._keep, address, f"This lesson cannot be shown. {error}")

    def _keep(self, address: str, text: LessonText | str) -> None:
        self._texts[address] = text
        self._write()

    def _tick(self, done: set[str]) -> None:
        self._done = done
        self._write()

    def _write(self) -> None:
        address, chosen = self._address, self._chosen.get(self._address)
        self._menu.html = menu(self._course, address, self._done)
        text = self._texts.get(address, "")
        if isinstance(text, LessonText):
            story = text.story(chosen)
            for action, scene in text.moves.items():
                if self._is_on_screen(scene):
                    released, pressed = (move_button(action, pressed=now) for now in (False, True))
                    story = story.replace(released, pressed)
        else:
            story = f"<h2>{escape(self._lesson.title)}</h2>{text and html.note(text, fault=True)}"
        self._story.html = f'<div class="prose lesson" data-key="{escape(address)}">{story}</div>'
        leave = html.button("Explore on your own", "leave", kind="main")
        is_finished = chosen is not None or not self._lesson.choices
        self._next.html = next_steps(self._course, address, leave) if is_finished else ""
        self._page.page = f"{address} {chosen}" if text else self._page.page

    def _is_on_screen(self, scene: Scene) -> bool:
        same_place = scene.place.items() <= self._state.place.items()
        return same_place and replace(self._state.scenario, uploads=()) == scene.scenario

    def _show(self, scene: Scene) -> None:
        scenario = replace(scene.scenario, uploads=self._state.scenario.uploads)
        self._state.move_to({**scene.place, "lesson": self._address}, scenario)

    def _act(self, action: str) -> None:
        if self._state.tab != "learn":  # a click that was still on its way
            return
        verb, _, what = action.partition(":")
        text = self._texts.get(self._address)
        if verb == "open" and what in self._course.lessons:
            self._state.open_lesson(what)
        elif verb == "next" and what == self._course.after(self._address):
            self._page.mark_done(self._address)
            self._state.open_lesson(what)
        elif verb == "leave":
            self._page.mark_done(self._address)
            self._state.go("explore")
        elif verb == "forget":
            self._chosen.clear()
            self._page.forget()
            self._state.open_lesson(self._first)
        elif verb == "again":
            self._chosen.pop(self._address, None)
            self._show(self._stage.scene)
            self.refresh()
        elif verb == "choose" and what in map(str, range(len(self._lesson.choices))):
            self._chosen.setdefault(self._address, int(what))
            self._page.mark_done(self._address)
            self._show(self._stage.scene)  # the feedback is about this scene
            self.refresh()
        elif isinstance(text, LessonText) and action in text.moves:
            self._show(text.moves[action])
