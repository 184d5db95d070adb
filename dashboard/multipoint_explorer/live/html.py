"""The pieces of HTML that go inside a `Text`. Each escapes the text that it is given."""

import re
from collections import defaultdict
from collections.abc import Mapping
from html import escape
from typing import Any

from multipoint_explorer.live.glossary import GLOSSARY
from multipoint_explorer.scenario.kinds import Kind, OneOf, Real, Track

METHODS = ("standard", "multipoint", "continuation")  # their names have their colours
ICONS = {
    "download": "M8 2v8M4.5 7 8 10.5 11.5 7M3 13.5h10",
    "enlarge": "M9.5 2.5h4v4M13.5 2.5l-4 4M6.5 13.5h-4v-4M2.5 13.5l4-4",
    "shrink": "m3.5 3.5 9 9M12.5 3.5l-9 9",
    "undo": "M5.5 3 2.5 6l3 3M2.5 6H10a3.5 3.5 0 0 1 0 7H7",
    "redo": "m10.5 3 3 3-3 3M13.5 6H6a3.5 3.5 0 0 0 0 7h3",
    "theme": "M13.5 9.5A5.8 5.8 0 0 1 6.5 2.5a5.8 5.8 0 1 0 7 7z",
    "play": "M5 3v10l8-5z",
    "pause": "M5.5 3v10M10.5 3v10",
}


def icon(name: str) -> str:
    return f'<svg class="icon" viewBox="0 0 16 16" aria-hidden="true"><path d="{ICONS[name]}"/></svg>'


def button(label: str, action: str, *, pressed: bool | None = None, kind: str = "", hint: str = "") -> str:
    """`kind` is "main" for the one thing to do next, or "link" inside a sentence."""
    state = "" if pressed is None else f' aria-pressed="{str(pressed).lower()}"'
    title = f' title="{escape(hint)}" aria-label="{escape(hint)}"' if hint else ""
    return (
        f'<button class="button {kind}" data-action="{escape(action)}"{state}{title}>{escape(label)}</button>'
    )


def icon_button(name: str, action: str, hint: str, *, enabled: bool = True) -> str:
    names = f'title="{escape(hint)}" aria-label="{escape(hint)}" aria-disabled="{str(not enabled).lower()}"'
    return f'<button class="plain" data-action="{escape(action)}" {names}>{icon(name)}</button>'


def term(text: str, key: str) -> str:
    """Words that explain themselves on hover, focus and tap, if the glossary has the `key`."""
    if key not in GLOSSARY:
        return escape(text)
    hue, meaning = key if key in METHODS else "", escape(GLOSSARY[key])
    return f'<span class="term {hue}" tabindex="0" aria-description="{meaning}">{escape(text)}</span>'


def explained(sentence: str) -> str:
    """A sentence in which "[words](key)" is a term."""
    plain, *rest = re.split(r"\[([^\]]+)\]\((\w+)\)", sentence)
    terms = zip(rest[::3], rest[1::3], rest[2::3], strict=True)
    return escape(plain) + "".join(term(words, key) + escape(after) for words, key, after in terms)


def note(text: str, extra: str = "", *, fault: bool = False) -> str:
    return f'<div class="note{" fault" * fault}"><span>{escape(text)}</span>{extra}</div>'


def verdict(headline: str, *paragraphs: str, hue: str | None = None, brief: bool = False) -> str:
    """What a view says first, in the winner's `hue`. Unlike the other pieces, it is given HTML."""
    body = f"<h1>{headline}</h1>" + "".join(f"<p>{paragraph}</p>" for paragraph in paragraphs)
    return f'<div class="verdict{" brief" * brief}" style="--hue:var(--{hue or "line"})">{body}</div>'


def fold(summary: str, html: str) -> str:
    return f'<details data-key="{escape(summary)}"><summary>{escape(summary)}</summary>{html}</details>'


def slider(name: str, label: str, value: float, track: Track, *, extra: str = "") -> str:
    low, high, here = (track.position(number) for number in (track.low, track.high, value))
    shown = f"{value:.5g}" if abs(value) < 1e-3 else f"{value:.8g}"
    return (
        f'<div class="slider" data-key="{escape(name)}"><span>{term(label, name)}</span>'
        f'<input type="number" step="any" name="{escape(name)}" value="{shown}" '
        f'aria-label="{escape(label)}, as a number"><div class="track">'
        f'<input type="range" name="{escape(name)}" min="{low}" max="{high}" step="{track.step}" '
        f'value="{here}" aria-label="{escape(label)}" aria-valuetext="{shown}"{" data-log" * track.log} '
        f'style="--filled:{(here - low) / (high - low):.1%}">{extra}</div></div>'
    )


def select(
    name: str, label: str, value: Any, options: Mapping[Any, str], headings: Mapping[Any, str] | None = None
) -> str:
    """`on_input` gets the chosen key of `options` as text. `headings` gives the group of each key."""
    groups: dict[str, str] = defaultdict(str)
    for key, text in options.items():
        option = f'<option value="{escape(str(key))}"{" selected" * (key == value)}>{escape(text)}</option>'
        groups[headings[key] if headings else ""] += option
    choices = "".join(
        f'<optgroup label="{escape(heading)}">{group}</optgroup>' if heading else group
        for heading, group in groups.items()
    )
    return (
        f'<div class="field" data-key="{escape(name)}"><span>{term(label, name)}</span>'
        f'<select name="{escape(name)}" aria-label="{escape(label)}">{choices}</select></div>'
    )


def switch(name: str, label: str, value: bool) -> str:
    return (
        f'<div class="switch" data-key="{escape(name)}"><input type="checkbox" role="switch" '
        f'name="{escape(name)}" aria-label="{escape(label)}"{" checked" * value}>{term(label, name)}</div>'
    )


def text_input(name: str, label: str, value: str, hint: str = "") -> str:
    """It reports on Enter, and when the focus leaves it."""
    return (
        f'<label class="field" data-key="{escape(name)}"><span>{escape(label)}</span>'
        f'<input type="text" name="{escape(name)}" value="{escape(value)}" placeholder="{escape(hint)}" '
        'spellcheck="false" autocapitalize="off"></label>'
    )


def text_area(name: str, label: str, value: str, fault: str = "") -> str:
    """It reports when the focus leaves it, which is all that its button is for, and on Ctrl+Enter."""
    rows = min(max(value.count("\n") + 1, 3), 12)
    return (
        f'<div class="field lines" data-key="{escape(name)}"><span>{term(label, name)}</span>'
        f'<textarea name="{escape(name)}" aria-label="{escape(label)}" rows="{rows}" wrap="off" '
        'maxlength="1000000" spellcheck="false" autocapitalize="off" autocorrect="off">'
        f"\n{escape(value)}</textarea>"  # HTML drops the first line break
        f'<button class="button" aria-label="Apply {escape(label)}" title="Ctrl+Enter">Apply</button>'
        f"{note(fault, fault=True) if fault else ''}</div>"
    )


def input_for(
    name: str, label: str, kind: Kind, value: Any, track: Track | None = None, extra: str = ""
) -> str:
    """The slider, menu or switch for a kind. A slider covers `track`, and has the HTML `extra` beside it."""
    if isinstance(kind, Real):
        return slider(name, label, value, track or kind.track(), extra=extra)
    if isinstance(kind, OneOf):
        return select(name, label, value, kind.options)
    return switch(name, label, value)
