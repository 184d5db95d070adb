"""Lessons are Markdown files. docs/teaching.md gives their format."""

import os
import re
import tomllib
from dataclasses import dataclass
from json import detect_encoding
from pathlib import Path
from urllib.parse import parse_qsl

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from mpcore import InputError
from multipoint_explorer.compute import results
from multipoint_explorer.lessons.typeset import typeset
from multipoint_explorer.resources import ASSETS
from multipoint_explorer.scenario import links
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.words import figure

PARTS = re.compile(
    r"\s*\+\+\+\n(.*?)\n\+\+\+\n(.*?)^## Try it *$(.*?)^## Answer *$(.*)", re.DOTALL | re.MULTILINE
)
# A browser would break the line between a formula and its full stop.
PUNCTUATED = re.compile(r"<svg [^>]*><path [^>]*></svg>[.,:;?!)]+")


@dataclass(frozen=True)
class Lesson:
    title: str
    goal: str
    scenario: Scenario
    body: str
    task: str
    answer: str

    def html(self, text: str) -> str:
        """One of the lesson's texts, with its {{numbers}} computed."""
        filled = re.sub(r"\{\{(.*?)\}\}", lambda match: figure(self.number(match[1])), text)
        markdown = MarkdownIt("commonmark", {"html": False}).use(dollarmath_plugin)
        markdown.add_render_rule("math_inline", lambda _, tokens, i, *rest: typeset(tokens[i].content))
        markdown.add_render_rule(
            "math_block",
            lambda _, tokens, i, *rest: f'<div class="formula">{typeset(tokens[i].content)}</div>',
        )
        return PUNCTUATED.sub(r'<span class="unbroken">\g<0></span>', markdown.render(filled))

    def number(self, expression: str) -> float:
        """An error such as `D2` or `D2 @ spacing=0.1`, or one such error over another."""
        values = []
        for term in expression.split("/", 1):
            key, _, changes = (part.strip() for part in term.partition("@"))
            scenario = _settings(dict(parse_qsl(changes)), self.scenario).changed(rival=key.startswith("EC"))
            errors = results.report(scenario, lambda fraction: None).errors
            if key not in errors:
                raise InputError(f"The lesson “{self.title}” asks for “{key}”; use P2, D2, EC1 or the like.")
            values.append(errors[key])
        return values[0] / (values[1] or float("nan")) if len(values) == 2 else values[0]


def _settings(values: dict[str, object], start: Scenario | None = None) -> Scenario:
    scenario, problems = links.from_settings(values, start=start)
    if problems:
        raise InputError(problems[0])
    return scenario


def read(path: Path) -> Lesson:
    try:
        data = path.read_bytes()
        text = data.decode(detect_encoding(data))  # a guess at a code page would garble Greek letters
        if not (match := PARTS.fullmatch("\n".join(line.rstrip() for line in text.splitlines()))):
            raise InputError("it needs a header between lines of +++, then “## Try it” and “## Answer”.")
        header = tomllib.loads(match[1])
        if missing := {"title", "goal"} - header.keys():
            raise InputError(f"its header lacks a {min(missing)}.")
        scenario = _settings(dict(header.get("settings", {})))
        return Lesson(str(header["title"]), str(header["goal"]), scenario, match[2], match[3], match[4])
    except UnicodeDecodeError as error:
        raise InputError(f"The lesson {path.name} was left out: save it as UTF-8.") from error
    except (ValueError, TypeError, OSError) as error:
        raise InputError(f"The lesson {path.name} was left out: {error}") from error


def load_all() -> tuple[list[Lesson], list[str]]:
    """The lessons that ship, then those in $MULTIPOINT_LESSONS; and a sentence for each that is faulty."""
    folders = [ASSETS / "lessons", *map(Path, filter(None, [os.environ.get("MULTIPOINT_LESSONS")]))]
    lessons, problems = [], []
    for path in (path for folder in folders for path in sorted(folder.glob("*.[mM][dD]"))):
        try:
            lessons.append(read(path))
        except InputError as error:
            problems.append(str(error))
    return lessons, problems
