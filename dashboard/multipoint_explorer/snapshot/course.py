"""The course as one HTML file. assets/snapshot/course.js plays what is recorded here."""

from collections.abc import Callable, Mapping
from functools import partial
from html import escape
from typing import Any

import jinja2

from mpcore import ConvergenceError, InputError
from mpcore.progress import Progress
from multipoint_explorer.lessons.course import Course
from multipoint_explorer.lessons.lesson import Lesson
from multipoint_explorer.lessons.stage import Scene, Stage
from multipoint_explorer.lessons.text import LessonText, menu, move_button, next_steps
from multipoint_explorer.live import html
from multipoint_explorer.live.widgets import TEXT_SCRIPT
from multipoint_explorer.resources import asset
from multipoint_explorer.snapshot.figures import bokeh_scripts
from multipoint_explorer.snapshot.headless import HeadlessView
from multipoint_explorer.snapshot.packing import Pack
from multipoint_explorer.snapshot.reachable import ReachableScenes
from multipoint_explorer.snapshot.screens import ScreenRecorder
from multipoint_explorer.snapshot.stepped_controls import stepped_controls, what_is_left_out

SUBTITLE = "A short course on multipoint perturbation theory"
SHEETS = {"layout": "layout.css", "text": "style.css", "lesson": "lesson.css", "own": "snapshot/course.css"}
SCRIPTS = (
    "widgets/lessons_done",
    "widgets/enlarge",
    "snapshot/unpack",
    "snapshot/figures",
    "snapshot/screens",
    "snapshot/course",
)


def course_file(course: Course, *, most_bytes: float, dark: bool, bar: Callable[[str], Progress]) -> bytes:
    """The file, which opens in the `dark` theme or the light one. `bar(title)` reports on each lesson."""
    if course.problems:  # no one is there to see that a lesson is missing
        raise InputError(" ".join(course.problems).replace(" was left out:", " cannot be read:"))
    texts = {address: _typeset(lesson) for address, lesson in course.lessons.items()}
    packs = dict.fromkeys(texts, "")
    page = partial(html_file, packs, title="the course", subtitle=SUBTITLE, dark=dark, aliases=course.aliases)
    for address, text in texts.items():
        title = course.lessons[address].title
        packs[address] = _record_lesson(course, address, text, bar(title))
        if (size := len(page())) > most_bytes:
            raise InputError(
                f"The course does not fit in {most_bytes / 1e6:g} MB: up to the lesson “{title}” it takes "
                f"{size / 1e6:.1f} MB. Raise --max-mb, or give the lessons fewer stops."
            )
    return page()


def _typeset(lesson: Lesson) -> LessonText:
    try:
        return LessonText(lesson)
    except (InputError, ConvergenceError) as error:
        raise InputError(f"The lesson “{lesson.title}” cannot be shown. {error}") from error


def html_file(
    packs: Mapping[str, str],
    *,
    title: str,
    subtitle: str,
    dark: bool,
    aliases: Mapping[str, str] | None = None,
) -> bytes:
    """`packs` are the recorded lessons, by address."""
    settings = {
        "addresses": list(packs),
        "aliases": aliases or {},
        "dark": dark,
        "sheets": {name: asset(file) for name, file in SHEETS.items()},
        "header": (
            f'<header><b class="brand">{asset("icon.svg")}Multipoint Explorer</b>'
            f"<span>{escape(subtitle)}</span>"
            f'<div class="tools">{html.icon_button("theme", "theme", "Toggle theme")}</div></header>'
        ),
    }
    script = TEXT_SCRIPT + "".join(asset(f"{name}.js") for name in SCRIPTS)
    template = jinja2.Environment(autoescape=True).from_string(asset("snapshot/course.html"))
    page = template.render(
        asset=asset,
        title=title,
        settings=settings,
        packs=packs.values(),
        bokeh=bokeh_scripts(),
        script=script,
    )
    return page.encode(errors="replace")


def _record_lesson(course: Course, address: str, text: LessonText, progress: Progress) -> str:
    """Each lesson is packed on its own, so that the first opens without reading the others."""
    lesson, pack = text.lesson, Pack()
    screens = ScreenRecorder(pack)

    def record(stage: Stage, story: str, progress: Progress) -> dict[str, Any]:
        buttons = {
            act: scene for act, scene in text.moves.items() if move_button(act, pressed=False) in story
        }
        return record_stage(stage, buttons, screens, pack, progress, has_more=lesson.offers_all_controls)

    question, outcomes = text.story(None), [text.story(k) for k in range(len(lesson.choices))]
    if outcomes:
        before = record(lesson.before, question, lambda fraction: progress(0.1 * fraction))
        after = record(lesson.after, "".join(outcomes), lambda fraction: progress(0.1 + 0.9 * fraction))
    else:
        before = after = record(lesson.after, question, progress)
    return pack.text(
        {
            "menu": menu(course, address),
            "question": question,
            "outcomes": outcomes,
            "nextSteps": next_steps(course, address, at_the_end=""),
            "before": before,
            "after": after,
            "figures": screens.figures(),
        }
    )


def record_stage(
    stage: Stage,
    buttons: Mapping[str, Scene],
    screens: ScreenRecorder,
    pack: Pack,
    progress: Progress,
    *,
    has_more: bool,
) -> dict[str, Any]:
    """A frame for each scene that the buttons and the controls reach, in both themes."""
    reachable, frames = ReachableScenes(stage, buttons.values()), []
    with HeadlessView(stage) as view:
        for k, scene in enumerate(reachable.scenes):
            frame: dict[str, Any] = {
                "controls": pack.add(stepped_controls(reachable, scene)),
                "targets": {name: reachable.targets(k, name) for name in reachable.stops},
            }
            view.show(scene)
            frame["dark" if view.state.dark else "light"] = screens.record(view.panel)
            view.switch_theme()
            frame["dark" if view.state.dark else "light"] = screens.record(view.panel)
            frames.append(frame)
            progress(len(frames) / len(reachable.scenes))
    return {
        "frames": frames,
        "buttons": {action: reachable.number(scene) for action, scene in buttons.items()},
        "leftOut": what_is_left_out(stage, reachable, has_more=has_more),
    }
