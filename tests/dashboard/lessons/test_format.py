"""Lesson files: those of version 1, those that lecturers write, and faulty ones."""

import re
from pathlib import Path

import pytest

from mpcore import InputError
from multipoint_explorer.lessons.course import load_course
from multipoint_explorer.lessons.lesson import parse, read
from multipoint_explorer.lessons.numbers import fill, number
from multipoint_explorer.lessons.stage import CONTROLS, Scene
from multipoint_explorer.lessons.text import LessonText
from multipoint_explorer.live.history import Moment
from multipoint_explorer.live.state import State
from multipoint_explorer.views.controls import Controls
from tests.test_docs import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
OLD = sorted((Path(__file__).parents[1] / "fixtures/lessons-1").glob("*.md"))
# The example in the manual of version 1. Never edit it.
OLD_EXAMPLE = r"""+++
title = "Closer references"
goal = "See the error fall with the spacing."

[settings]
spacing = 0.05
on_line = true
+++

The error of $D_2$ is of order

$$
\varepsilon^4
$$

## Try it

It is {{D2}} now. What will it be at half the spacing?

## Answer

It falls {{D2 / D2 @ spacing=0.025}} times.
"""
NEW = """+++
title = "Mine"
goal = "Ψ"
[settings]
order = 1
[after]
plots = ["curve"]
controls = ["order"]
+++
Body
## Predict
Which?
- [ ] This
  > No.
- [x] That
  > Yes,
  > indeed.
## Answer
So.
"""


def shown(text):
    return LessonText(parse(text)).lesson


@pytest.mark.parametrize("path", OLD, ids=lambda path: path.stem)
def test_a_lesson_of_version_1_opens_whole(path):
    source = read(path)
    lesson = LessonText(source).lesson
    html = lesson.body + lesson.question + lesson.answer
    assert 'role="math"' in html and "$" not in html and "{{" not in html
    prose = re.sub(
        r"\$\$.*?\$\$|\$.*?\$|\{\{.*?\}\}|^#.*?$",
        "",
        path.read_text("utf-8").split("+++")[2],
        flags=re.S | re.M,
    )
    assert all(word in html for word in re.findall(r"[a-z]{4,}", prose))
    assert not source.choices and source.before == source.after
    assert {"verdict", "wins", "curve", "orders"} <= set(source.before.plots)
    assert {"alpha1", "alpha2", "spacing", "order", "compare"} <= set(source.before.controls)


@pytest.mark.parametrize(
    ("index", "expression", "low", "high"),
    [
        *((0, f"P{p} / P{p + 1}", 20, 30) for p in range(3)),  # "it divides", by a nearly fixed factor
        (1, "P0 / P0 @ spacing=0.02", 9, 12),
        (1, "D0 / D0 @ spacing=0.02", 90, 150),
        (2, "P2 @ alpha1=0.51&alpha2=0.51 / D2 @ alpha1=0.51&alpha2=0.51", 1.1, 5),
        (2, "D2 @ alpha1=0.55&alpha2=0.55 / P2 @ alpha1=0.55&alpha2=0.55", 1.1, 100),
        (3, "D2 / D3", 1 - 1e-9, 1 + 1e-9),
        (3, "D2 / P3", 1, 2),
        (4, "D0 / EC0", 2, 4),
        (4, "D2 / EC1", 10, 100),
        (5, "D2 / D8", 10, 1000),
        *((5, f"{x}8 @ alpha1=2&alpha2=2 / {x}2 @ alpha1=2&alpha2=2", 2, 3) for x in "PD"),
        (5, "D8 @ alpha1=2&alpha2=2", 1.95, 2),
        (5, "D8 @ alpha1=2&alpha2=-1.9", 1.95, 2),
        (5, "P2 @ alpha1=2&alpha2=-1.9 / P8 @ alpha1=2&alpha2=-1.9", 5, 50),
    ],
)
def test_the_claims_of_version_1_still_hold(index, expression, low, high):
    assert low < number(expression, read(OLD[index]).scene) < high


def test_the_examples_of_both_manuals():
    manual = (ROOT / "docs/teaching.md").read_text(encoding="utf-8")
    for text in (OLD_EXAMPLE, re.search(r"^```markdown\n(.*?)^```", manual, re.S | re.M)[1]):
        assert re.search("falls 1[5-8] times", shown(text).answer)


def test_version_1_keeps_what_now_has_another_meaning():
    text = OLD_EXAMPLE.replace("[settings]", 'author = "A"\n[settings]')
    lesson = parse(text.replace("## Try it\n", "## Predict\nThink.\n## Try it\n- [ ] one\n- [x] two\n"))
    assert "Think." in lesson.body and "[x] two" in lesson.question and not lesson.choices


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_lecturer_adds_one_without_code(tmp_path, monkeypatch, encoding):
    (tmp_path / "mine.md").write_text(NEW.replace("\n", " \n"), encoding=encoding, newline="\r\n")
    (tmp_path / "._mine.md").write_bytes(b"\x00\x05\x16\x07")
    (tmp_path / "wrong.md").write_text(NEW.replace("order = 1", "order = 99"), encoding=encoding)
    (tmp_path / "x.md").write_text(NEW, encoding="cp1253")
    (tmp_path / "y.md").write_text(NEW * 1000, encoding=encoding)
    monkeypatch.setenv("MULTIPOINT_LESSONS", str(tmp_path))
    course = load_course()
    mine, (wrong, garbled, large) = course.lessons["own-mine"], course.problems
    assert mine == parse(NEW) and (mine.goal, mine.scene.scenario.order) == ("Ψ", 1)
    assert [(c.text, c.feedback, c.right) for c in mine.choices] == [
        ("This", "No.\n", False),
        ("That", "Yes,\nindeed.\n", True),
    ]
    assert mine.before.plots == ("first", "second") and mine.after.plots == ("curve",)
    assert "wrong.md" in wrong and "Order ℓ" in wrong
    assert "x.md was left out: save it as UTF-8" in garbled and "larger than 100 kB" in large


def test_the_numbers_of_released_links_keep_their_subjects(tmp_path, monkeypatch):
    """The last release that wrote numbers had eight lessons, and counted a lecturer's from 9 on."""
    released = [
        "a-well",
        "closer",
        "the-line",
        "corrections",
        "regimes",
        "rival",
        "when-it-breaks",
        "many-references",
    ]
    built_in = list(load_course().lessons)
    assert [load_course().find(str(k + 1)) for k in range(len(built_in))] == built_in
    for name in ("2-closer.md", "week 1.md"):
        (tmp_path / name).write_text(NEW, encoding="utf-8")
    monkeypatch.setenv("MULTIPOINT_LESSONS", str(tmp_path))
    course = load_course()
    assert [course.find(str(k)) for k in range(1, 11)] == [*released, "own-2-closer", "own-week 1"]
    assert all(course.find(address) == address for address in course.lessons)
    assert (course.find(" 02"), course.find("0"), course.find("99")) == ("closer", None, None)


def test_a_missing_folder_is_reported(tmp_path, monkeypatch):
    monkeypatch.setenv("MULTIPOINT_LESSONS", str(tmp_path / "typo"))
    assert "names no folder" in load_course().problems[0]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("## Predict", "##  predict:"),
        ("- [x]", "* [X]"),
        ("- [", "  - ["),
        ("- [ ]", "1. []"),
        ("  >", "\t>"),
    ],
)
def test_other_spellings(old, new):
    assert parse(NEW.replace(old, new)) == parse(NEW)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("+++\nBody", "Body", "between two lines of"),
        ('goal = "Ψ"', "", "lacks a goal"),
        ('"Ψ"', "Ψ", "not valid TOML.*line 3"),
        ("[after]", "[afterwards]", "no header entry “afterwards”"),
        ("[settings]\norder = 1", "settings = 1", "must be a table"),
        ("order = 1", "ordre = 1", "no setting “ordre”"),
        ("plots =", "plot =", "no entry “plot”"),
        ('["curve"]', '"curve"', "are lists"),
        ('"curve"', '"diagram"', "“explore” called “diagram”. Choose from: .*verdict"),
        ('["order"]', '["window"]', "no control “window”"),
        ("[after]", '[after]\nview = "learn"', "no view “learn”"),
        ("[after]", "[after]\nview = [1]", "no view"),
        ("[after]", '[after]\nset = "order=-1"', "Order ℓ"),
        ("[after]", "[after]\nstops = [1, 2]", "a list for each control"),
        ("[after]", "[after]\nstops = {spacing = [1]}", "no control on this screen called “spacing”"),
        ("[after]", "[after]\nstops = {order = [99]}", "Order ℓ"),
        ("[after]", f"[after]\nstops = {{order = {[1] * 31}}}", "30 stops at most"),
        ("[x]", "[ ]", "exactly one"),
        ("[ ]", "[x]", "exactly one"),
        ("- [ ] This", "", "needs 2 to 8 choices"),
        ("This", "", "has no text"),
        ("This", "[This](set:)", "cannot hold a link"),
        ("## Answer", "", "“## Answer”"),
        ("So.", "{{Q2}}", "no number “Q2”"),
        ("So.", "{{D2 @ spacing}}", "spacing ε"),
        ("So.", "[go](set:order=99)", "Order ℓ"),
        ("So.", "[word](term:nonsense)", "no term “nonsense”"),
        ("So.", r"$\nonsense$", "nonsense"),
    ],
)
def test_a_fault_is_named(old, new, message):
    with pytest.raises(InputError, match=message):
        shown(NEW.replace(old, new))


def test_text_stays_text():
    markup = '<b onclick="f()">'
    text = NEW.replace('"Mine"', f"'{markup}'").replace('"Ψ"', f"'{markup}'")
    for word in ("Body", "Which?", "This", "No.", "So."):
        text = text.replace(word, f"{markup} $a<b$")
    lesson = shown(text + f"\n$$\na\n$$ ({markup.replace(' ', '')})\n\n[x](javascript:f())\n")
    first = lesson.choices[0]
    for html in (
        lesson.title,
        lesson.goal,
        lesson.body,
        lesson.question,
        first.text,
        first.feedback,
        lesson.answer,
    ):
        assert "&lt;b" in html and "<b" not in html and "href" not in html


def test_words_lead_to_the_scene_with_their_changes():
    text = LessonText(
        parse(NEW + "[a](set:offset=0.1&order=3) [b](set:) [c](<set:base=formula:cos x>) [d](set:study=gap)")
    )
    deeper, back, formula, study = text.moves.values()
    assert (deeper.scenario.alpha, deeper.scenario.order) == ((0.55, 0.55), 3)
    assert back == text.lesson.scene and formula.scenario.base == "formula:cos x"
    assert study.place == {"study": "gap"}


def test_numbers_are_written_for_a_reader():
    text = "{{D2}}, {{ P0 %}}, {{alpha1 @ offset=0.01}}, {{order}}, {{D2 / offset}}"
    assert fill(text, Scene()) == "1.9e−4, 10\N{NO-BREAK SPACE}%, 0.505, 2, undefined"


def test_a_lesson_can_name_every_control():
    state = State(Moment(), whole_page=True, connected=lambda: None)
    for name in CONTROLS:
        controls = Controls(state, [name], ())
        controls.refresh()
        is_flag = isinstance(getattr(state.scenario, name), bool)
        assert ('role="switch"' in controls.side.html) == is_flag, name


@pytest.mark.parametrize(
    ("written", "formula"),
    [
        ("formula:cos(x)+sin(2x)", "cos(x)+sin(2x)"),
        ("formula:cos(x)/2 + 1e+0 sin(x)/(2+cos(x))", "cos(x)/2 + 1e+0 sin(x)/(2+cos(x))"),
        ("formula:3%20cos(x)%2B1+sin(x)", "3 cos(x)+1+sin(x)"),  # from the page's link, and added to
        ("formula:3+cos(x)%2Bsin(x)", "3 cos(x)+sin(x)"),  # "+" for a space, as it had to be
        ("formula%3A3+cos%28x%29", "3 cos(x)"),  # from a form
    ],
)
def test_a_formula_keeps_its_meaning_in_numbers_buttons_and_stages(written, formula):
    scene = Scene().changed({"direction": f"formula:{formula}"})
    change, error = f"direction={written}", number("D2", scene)
    assert number(f"D2 @ {change}", Scene()) == error
    assert number(f"D2 @ {change}/P2", Scene()) == error / number("P2", Scene())
    assert number(f"spacing / D2 @ {change}", Scene()) == 0.2 / error
    assert number(f"D2 @ {change} / D2 @ {change}&order=2", Scene()) == 1
    source = OLD_EXAMPLE.replace("[settings]", f'[after]\nset = "{change}"\n[settings]')
    lesson = parse(f"{source}[words](<set:{change}>)")
    (moved,) = LessonText(lesson).moves.values()
    assert moved.scenario.direction == lesson.after.scene.scenario.direction == f"formula:{formula}"
