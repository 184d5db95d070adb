"""The Learn tab: a lesson asks for a prediction, and then shows the plots that answer it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from html import escape

import param

from mpcore import ConvergenceError, InputError
from mpcore.progress import Progress
from multipoint_explorer.lessons.lesson import USUAL, Lesson, load_all
from multipoint_explorer.lessons.stage import Scene, Stage
from multipoint_explorer.live import html
from multipoint_explorer.live.jobs import QUICK, Job, Step
from multipoint_explorer.live.state import Focus, State
from multipoint_explorer.live.widgets import Text, Widget, box
from multipoint_explorer.resources import asset
from multipoint_explorer.scenario.kinds import quoted
from multipoint_explorer.views.controls import MAIN, MORE, Controls
from multipoint_explorer.views.lesson_text import LessonText, move_button
from multipoint_explorer.views.view import View

# A lesson with no prediction has nothing to hold back, and its text may ask for any control.
FURTHER = [name for name in (*MAIN, *MORE) if name not in USUAL["controls"] and not name.startswith("#")]


class Usher(Widget):
    """When the page turns, it takes the eye and the keyboard to the top of the new one."""

    page = param.String()
    _esm = asset("widgets/usher.js")


class Learn(View):
    def __init__(self, state: State) -> None:
        self._state = state
        self._lessons, self._problems = load_all()
        self._number = 1
        self._texts: dict[int, LessonText | str] = {}  # or why there is none
        self._chosen: dict[int, int] = {}  # by lesson, the student's prediction
        style = [asset("lesson.css")]
        self._menu = Text(self._act, lambda name, value: self._act(f"open:{value}"), stylesheets=style)
        self._story = Text(self._act, stylesheets=style)
        self._next = Text(self._act, stylesheets=style)
        self._controls = Controls(state, (), ())
        self._further = Controls(state, (), FURTHER)
        self._usher = Usher(visible=False)
        self._job = Job(state, "Computing the lesson's numbers")
        controls = self._controls.side, self._further.side
        self.side = box("stack", self._menu, self._story, *controls, self._next, self._usher)
        # A lesson that is opened again may change nothing else that the shell would notice.
        state.param.watch(lambda event: self._reopen(), "own")

    def _reopen(self) -> None:
        if self._state.tab == "learn" and self._state.own is None:
            self.refresh()

    @property
    def _lesson(self) -> Lesson:
        return self._lessons[self._number - 1]

    @property
    def _stage(self) -> Stage:
        return self._lesson.after if self._number in self._chosen else self._lesson.before

    def _find(self, text: str) -> int | None:
        return {str(k + 1): k + 1 for k in range(len(self._lessons))}.get(text.strip().lstrip("0"))

    def refresh(self) -> None:
        state = self._state
        asked = state.place.get("lesson", "1")
        self._number = number = self._find(asked) or 1
        stage = self._stage
        if state.own is None:
            problems, self._problems = self._problems, []
            if self._find(asked) is None:
                count = len(self._lessons)
                problems.append(f"There is no lesson {quoted(asked)}: they run from 1 to {count}.")
            state.notices = [*state.notices, *problems]
            state.set_scene(stage.scene.scenario, {**stage.scene.place, "lesson": str(number)})
        if (focus := Focus(stage.view, frozenset(stage.plots))) != state.focus:
            state.focus = focus
        self._controls.main = stage.controls
        self._controls.refresh()
        self._further.side.visible = not self._lesson.choices and stage.view != "studies"
        self._further.refresh()
        if number not in self._texts:
            self._job.want(number, partial(self._typeset, number), QUICK)
        self._write()

    def hide(self) -> None:
        self._job.cancel()
        self._state.focus = None

    def _typeset(self, number: int, progress: Progress) -> Iterator[Step]:
        text: LessonText | str
        try:
            text = LessonText(self._lessons[number - 1])
        except (InputError, ConvergenceError) as error:
            text = f"This lesson cannot be shown. {error}"

        def show() -> None:
            self._texts[number] = text
            self._write()

        yield show

    def _write(self) -> None:
        number, chosen = self._number, self._chosen.get(self._number)
        titles = {
            k: f"{k}. {lesson.title}{' ✓' * (k in self._chosen)}" for k, lesson in enumerate(self._lessons, 1)
        }
        menu = html.select("lesson", f"Lesson {number} of {len(titles)}", number, titles)
        self._menu.html = f'<div class="lessons">{menu}</div>'
        text = self._texts.get(number, "")
        if isinstance(text, LessonText):
            story = _question(text.lesson) if chosen is None else _outcome(text.lesson, chosen)
            for action, scene in text.moves.items():
                if self._is_on_screen(scene):
                    released, pressed = (move_button(action, pressed=now) for now in (False, True))
                    story = story.replace(released, pressed)
        else:
            story = f"<h2>{escape(self._lesson.title)}</h2>{text and html.note(text, fault=True)}"
        self._story.html = f'<div class="prose lesson" data-key="{number}">{story}</div>'
        self._next.html = self._ways_on() if chosen is not None or not self._lesson.choices else ""
        self._usher.page = f"{number} {chosen}" if text else self._usher.page

    def _is_on_screen(self, scene: Scene) -> bool:
        same_place = scene.place.items() <= self._state.place.items()
        return same_place and replace(self._state.scenario, uploads=()) == scene.scenario

    def _ways_on(self) -> str:
        if self._number < len(self._lessons):
            onward = html.button("Next lesson", f"open:{self._number + 1}", kind="main")
        else:
            onward = html.button("Explore on your own", "leave", kind="main")
        again = html.button(
            "Ask me again" if self._lesson.choices else "Back to the lesson’s settings", "again"
        )
        return f'<div class="buttons">{onward}{again}</div>'

    def _show(self, scene: Scene) -> None:
        scenario = replace(scene.scenario, uploads=self._state.scenario.uploads)
        self._state.move_to({**scene.place, "lesson": str(self._number)}, scenario)

    def _act(self, action: str) -> None:
        if self._state.tab != "learn":  # a click that was still on its way
            return
        verb, _, what = action.partition(":")
        text = self._texts.get(self._number)
        if verb == "open" and (number := self._find(what)):
            self._state.open_lesson(number)
        elif verb == "leave":
            self._state.go("explore")
        elif verb == "again":
            self._chosen.pop(self._number, None)
            self._show(self._stage.scene)
            self.refresh()
        elif verb == "choose" and what in map(str, range(len(self._lesson.choices))):
            self._chosen.setdefault(self._number, int(what))
            self._show(self._stage.scene)  # the feedback is about this scene
            self.refresh()
        elif isinstance(text, LessonText) and action in text.moves:
            self._show(text.moves[action])


def _question(lesson: Lesson) -> str:
    start = f'<h2 tabindex="-1">{lesson.title}</h2><p class="goal">{lesson.goal}</p>{lesson.body}'
    if not lesson.choices:
        return f"{start}<h3>Predict, then try</h3>{lesson.question}{html.fold('Answer', lesson.answer)}"
    choices = "".join(
        f'<button class="button choice" data-action="choose:{k}">{choice.text}</button>'
        for k, choice in enumerate(lesson.choices)
    )
    return (
        f'{start}<div class="predict" role="group" aria-label="Your prediction">'
        f"<h3>Predict first</h3>{lesson.question}{choices}</div>"
    )


def _outcome(lesson: Lesson, chosen: int) -> str:
    choice = lesson.choices[chosen]
    right = next(each for each in lesson.choices if each.right)
    if choice.right:
        feedback = f"<p><b>✓ Right:</b> {choice.text}</p>{choice.feedback}"
    else:
        feedback = (
            f"<p><b>✗ You chose:</b> {choice.text}</p>{choice.feedback}<p><b>The answer:</b> {right.text}</p>"
        )
    return (
        f"<h2>{lesson.title}</h2>{html.fold('The question', lesson.body + lesson.question)}"
        f'<div class="feedback {"right" if choice.right else "wrong"}" tabindex="-1">{feedback}</div>'
        f"{lesson.answer}"
    )
