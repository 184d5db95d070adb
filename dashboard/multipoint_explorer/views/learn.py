"""The Learn tab: a lesson beside the live plots."""

from collections.abc import Iterator
from dataclasses import replace
from html import escape

from mpcore.progress import Progress
from multipoint_explorer.lessons import lesson as lessons
from multipoint_explorer.live.html import button
from multipoint_explorer.live.jobs import QUICK, Job, Step
from multipoint_explorer.live.state import Focus, State
from multipoint_explorer.live.widgets import Text, box
from multipoint_explorer.views.inputs import Binding, select
from multipoint_explorer.views.view import View


class Learn(View):
    def __init__(self, state: State) -> None:
        self._state, self._index = state, 0
        self._lessons, state.notices = lessons.load_all()
        titles = {k: f"{k + 1}. {lesson.title}" for k, lesson in enumerate(self._lessons)}
        self._chooser = Binding(select("Lesson", titles), self._open)
        self._body, self._task = Text(), Text()
        self._next = Text(lambda action: self._open(self._index + 1))
        set_up = Text(self._set_up, html=button("Set the controls for this lesson", "set", kind="main"))
        self._job = Job(state, "Computing the lesson's numbers")
        self.side = box("stack", self._chooser.widget, self._body, set_up, self._task, self._next)
        self._open(0)

    def refresh(self) -> None:
        if self._state.focus is None:
            parts = frozenset(("verdict", "theirs", "ours", "wins", "curve", "orders"))
            self._state.focus = Focus("explore", parts)

    def hide(self) -> None:
        self._state.focus = None

    def _open(self, index: int) -> None:
        self._index, lesson = index, self._lessons[index]
        self._chooser.show(value=index)

        def work(progress: Progress) -> Iterator[Step]:
            body, task, answer = map(lesson.html, (lesson.body, lesson.task, lesson.answer))

            def show() -> None:
                goal = f'<p class="goal"><b>Goal.</b> {escape(lesson.goal)}</p>'
                self._body.html = f'<div class="prose"><h2>{escape(lesson.title)}</h2>{goal}{body}</div>'
                folded = f"<details><summary>Answer</summary>{answer}</details>"
                self._task.html = f'<div class="prose"><h3>Predict, then try</h3>{task}{folded}</div>'
                self._next.html = button("Next lesson", "next") if index + 1 < len(self._lessons) else ""

            yield show

        self._job.request(work, QUICK)

    def _set_up(self, action: str) -> None:
        self._state.show(replace(self._lessons[self._index].scenario, uploads=self._state.scenario.uploads))
