"""A lesson as HTML, for the page and the exported course. HTML in its file is shown as text."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from html import escape
from typing import Any
from urllib.parse import unquote

from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.dollarmath import dollarmath_plugin

from mpcore import InputError
from multipoint_explorer.lessons.course import Course
from multipoint_explorer.lessons.lesson import Lesson, LessonChoice
from multipoint_explorer.lessons.numbers import fill
from multipoint_explorer.lessons.stage import Scene
from multipoint_explorer.lessons.typeset import typeset
from multipoint_explorer.live import html
from multipoint_explorer.live.glossary import GLOSSARY
from multipoint_explorer.scenario.kinds import quoted

# A browser would break the line between a formula and its full stop.
PUNCTUATED = re.compile(r"<svg [^>]*><path [^>]*></svg>[.,:;?!)]+")


def move_button(action: str, *, pressed: bool) -> str:
    """The opening tag of words that move the controls."""
    return (
        f'<button class="button move" data-action="{escape(action)}" aria-pressed="{str(pressed).lower()}">'
    )


class _Markdown(MarkdownIt):
    def normalizeLink(self, url: str) -> str:
        """Settings stay as written. As a URL, "set:base=formula:3 cos(x)" would have a host and a port."""
        return url if url.startswith("set:") else super().normalizeLink(url)


class LessonText:
    """`lesson` has HTML in place of each text. `moves` holds the scene that each button in it leads to."""

    def __init__(self, source: Lesson) -> None:
        self._scene = source.scene
        self.moves: dict[str, Scene] = {}
        self._closing = ""  # links do not nest
        self._markdown = _Markdown("commonmark", {"html": False}).use(dollarmath_plugin)
        self._markdown.renderer.rules.update(  # type: ignore[attr-defined]
            math_inline=lambda tokens, i, *rest: typeset(tokens[i].content),
            math_block=_formula,
            math_block_label=_formula,
            link_open=self._open_link,
            link_close=lambda *rest: self._closing,
        )
        self.lesson = replace(
            source,
            title=escape(source.title),
            goal=escape(source.goal),
            body=self._html(source.body),
            question=self._html(source.question),
            choices=tuple(map(self._choice, source.choices)),
            answer=self._html(source.answer),
        )

    def story(self, chosen: int | None) -> str:
        """The question; or, once the student has `chosen` a prediction, its feedback and the answer."""
        return _question(self.lesson) if chosen is None else _outcome(self.lesson, chosen)

    def _html(self, text: str, *, inline: bool = False) -> str:
        render = self._markdown.renderInline if inline else self._markdown.render
        return PUNCTUATED.sub(r'<span class="unbroken">\g<0></span>', render(fill(text, self._scene)))

    def _choice(self, choice: LessonChoice) -> LessonChoice:
        text = self._html(choice.text, inline=True)
        if "<button" in text or "<a " in text:
            raise InputError(f"The choice {quoted(choice.text)} is a button, so it cannot hold a link.")
        return LessonChoice(text, self._html(choice.feedback), choice.right)

    def _open_link(self, tokens: Sequence[Token], i: int, *rest: Any) -> str:
        address = str(tokens[i].attrs["href"])
        kind, _, what = address.partition(":")
        if kind == "set":
            self.moves[address], self._closing = self._scene.after(what), "</button>"
            return move_button(address, pressed=False)
        if kind == "term":
            if what not in GLOSSARY:
                raise InputError(f"The glossary has no term {quoted(unquote(what))}.")
            self._closing = "</span>"
            return html.term("", what).removesuffix(self._closing)
        self._closing = "</a>"
        return f'<a href="{escape(address)}" target="_blank" rel="noopener">'


def _formula(tokens: Sequence[Token], i: int, *rest: Any) -> str:
    return f'<div class="formula">{typeset(tokens[i].content)}</div>'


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


def menu(course: Course, address: str, done: Collection[str] = ()) -> str:
    """The list of lessons, open at `address`, with a tick on those that are `done`."""
    titles = {
        each: f"{k}. {lesson.title}{' ✓' * (each in done)}"
        for k, (each, lesson) in enumerate(course.lessons.items(), start=1)
    }
    label = f"Lesson {list(titles).index(address) + 1} of {len(titles)}"
    return f'<div class="lessons">{html.select("lesson", label, address, titles)}</div>'


def next_steps(course: Course, address: str, at_the_end: str) -> str:
    """The buttons under a finished lesson. In the last one, `at_the_end` stands in for "Next lesson"."""
    again = "Ask me again" if course.lessons[address].choices else "Back to the lesson’s settings"
    if following := course.after(address):
        buttons = html.button("Next lesson", f"next:{following}", kind="main"), html.button(again, "again")
    else:
        buttons = at_the_end + html.button(again, "again"), html.button("Start the course over", "forget")
    return f'<div class="buttons">{"".join(buttons)}</div>'
