"""A lesson's Markdown as HTML. Whatever the file holds stays text."""

import re
from collections.abc import Sequence
from dataclasses import replace
from html import escape
from typing import Any
from urllib.parse import unquote

from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.dollarmath import dollarmath_plugin

from mpcore import InputError
from multipoint_explorer.lessons.lesson import Choice, Lesson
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


class LessonText:
    """`lesson` has HTML in place of each text. `moves` holds the scene that each button in it leads to."""

    def __init__(self, source: Lesson) -> None:
        self._scene = source.scene
        self.moves: dict[str, Scene] = {}
        self._closing = ""  # links do not nest
        self._markdown = MarkdownIt("commonmark", {"html": False}).use(dollarmath_plugin)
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

    def _html(self, text: str, *, inline: bool = False) -> str:
        render = self._markdown.renderInline if inline else self._markdown.render
        return PUNCTUATED.sub(r'<span class="unbroken">\g<0></span>', render(fill(text, self._scene)))

    def _choice(self, choice: Choice) -> Choice:
        text = self._html(choice.text, inline=True)
        if "<button" in text or "<a " in text:
            raise InputError(f"The choice {quoted(choice.text)} is a button, so it cannot hold a link.")
        return Choice(text, self._html(choice.feedback), choice.right)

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
