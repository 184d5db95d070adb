"""Reads a lesson from its Markdown file. docs/teaching.md gives the format."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from json import detect_encoding
from pathlib import Path
from typing import Any

from mpcore import InputError
from multipoint_explorer.lessons.stage import Scene, Stage, read_stage, refuse_unknown
from multipoint_explorer.tabs import TABS

MOST_BYTES = 100_000  # bytes
MOST_CHOICES = 8
CHOICE = re.compile(r"^[ \t]*(?:[-*+]|\d\.)[ \t]+\[([ xX]?)\][ \t]*", re.MULTILINE)
# The plots and controls of a lesson that names none.
USUAL = {
    "plots": ["verdict", "rival", "target", "curve", "orders", "theirs", "ours", "wins", "tools"],
    "controls": ["alpha1", "alpha2", "on_line", "spacing", "order", "compare"],
}


@dataclass(frozen=True)
class LessonChoice:
    """One of the choices under a lesson's question."""

    text: str
    feedback: str
    right: bool


@dataclass(frozen=True)
class Lesson:
    title: str
    goal: str
    scene: Scene
    before: Stage  # on screen until the student has predicted
    after: Stage
    body: str
    question: str
    choices: tuple[LessonChoice, ...]  # none if the answer is only folded away
    answer: str

    @property
    def offers_all_controls(self) -> bool:
        """With no prediction there is nothing to hold back, and the text may ask for any control."""
        return not self.choices and not TABS[self.after.view].place


def _split_at(text: str, heading: str) -> list[str]:
    """The text before and after a heading; or only the text, if it lacks that heading."""
    exact = re.split(rf"(?m)^## {heading}$", text, maxsplit=1)
    return exact if len(exact) == 2 else re.split(rf"(?mi)^ *##[ \t]*{heading}:?$", text, maxsplit=1)


def _choices(task: str) -> tuple[str, tuple[LessonChoice, ...]]:
    question, *rest = CHOICE.split(task)
    choices = []
    for mark, item in zip(rest[::2], rest[1::2], strict=True):
        text, *feedback = re.split(r"^[ \t]*> ?", item, flags=re.MULTILINE)
        if not text.strip():
            raise InputError("one of its choices has no text.")
        choices.append(LessonChoice(" ".join(text.split()), "".join(feedback), mark in ("x", "X")))
    if not 2 <= len(choices) <= MOST_CHOICES:
        raise InputError(f"“## Predict” needs 2 to {MOST_CHOICES} choices, on lines that start with “- [ ]”.")
    if sum(choice.right for choice in choices) != 1:
        raise InputError("exactly one of its choices must be marked as right, with “- [x]”.")
    return question, tuple(choices)


def _table(header: Mapping[str, Any], name: str) -> dict[str, Any]:
    if not isinstance(table := header.get(name, {}), dict):
        raise InputError(f"{name} must be a table, which starts with a line [{name}].")
    return table


def _stages(header: Mapping[str, Any], scene: Scene, *, predicts: bool) -> tuple[Stage, Stage]:
    view = header.get("view", "explore")
    after = _table(header, "after")
    if after.get("view", view) == "explore" and "plots" not in after:
        after = USUAL | after
    revealed = read_stage(after, scene, view)
    if not predicts:
        return revealed, revealed
    if "before" not in header:  # the two solved problems give nothing away
        return Stage(scene, "explore", ("first", "second")), revealed
    return read_stage(_table(header, "before"), scene, view), revealed


def parse(text: str) -> Lesson:
    text = "\n".join(line.rstrip() for line in text.splitlines())
    if not (match := re.fullmatch(r"\s*\+\+\+\n(.*?)\n\+\+\+(\n.*)", text, re.DOTALL)):
        raise InputError("it must start with a header between two lines of +++.")
    try:
        header = tomllib.loads("\n" + match[1])  # so that lines are counted as in the file
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"its header is not valid TOML: {error}.") from error
    if missing := {"title", "goal"} - header.keys():
        raise InputError(f"its header lacks a {min(missing)}.")

    parts = _split_at(match[2], "Try it")
    if predicts := len(parts) == 1:
        parts = _split_at(match[2], "Predict")
    body, *tasks = parts
    if not tasks or len(ending := _split_at(tasks[0], "Answer")) == 1:
        raise InputError("it needs a line “## Predict” or “## Try it”, and after it a line “## Answer”.")
    task, answer = ending
    if predicts:  # version 1, with “Try it”, allowed any entries
        refuse_unknown(header, ("title", "goal", "view", "settings", "before", "after"), "header entry")
    question, choices = _choices(task) if predicts else (task, ())
    scene = Scene().changed(_table(header, "settings"))
    before, after = _stages(header, scene, predicts=predicts)
    return Lesson(
        str(header["title"]), str(header["goal"]), scene, before, after, body, question, choices, answer
    )


def read(path: Path) -> Lesson:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"it is larger than {MOST_BYTES // 1000} kB.")
        data = path.read_bytes()
        return parse(data.decode(detect_encoding(data)))  # a guess at a code page would garble Greek letters
    except UnicodeDecodeError as error:
        raise InputError(f"The lesson {path.name} was left out: save it as UTF-8.") from error
    except OSError as error:
        raise InputError(f"The lesson {path.name} was left out: {error.strerror}.") from error
    except (ValueError, TypeError) as error:
        raise InputError(f"The lesson {path.name} was left out: {error}") from error
