"""The lessons' format, and the claims that they make in words. Their numbers are computed."""

import numpy as np
import pytest

from mpcore import InputError
from multipoint_explorer.lessons import lesson as lessons
from tests.problems import paper

pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
LESSONS, PROBLEMS = lessons.load_all()
TEXT = (
    '+++\ntitle = "Mine"\ngoal = "Ψ"\n[settings]\norder = 1\n+++\n'
    "<script>x</script> $a<b$\n## Try it\n{{D2}}\n## Answer\n$\\nonsense$\n"
)


def test_all_that_ship_are_typeset_in_full():
    assert len(LESSONS) == 6 and not PROBLEMS
    for lesson in LESSONS:
        html = "".join(map(lesson.html, (lesson.body, lesson.task, lesson.answer)))
        assert 'role="math"' in html and "$" not in html and "{{" not in html
        assert html.count("</svg>.") == html.count("</svg>.</span>")


def test_the_gap_holds_where_the_last_lesson_says_so():
    H0, V1, V2, *_ = paper(30)
    G1, G2 = V1, V1 + V2 / 5
    levels = np.linalg.eigvalsh([H0 + G for G in (G1, G2, 2 * G1 + 2 * G2)])
    assert levels[:, 0].max() < levels[:, 1].min()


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
def test_claims(index, expression, low, high):
    assert low < LESSONS[index].number(expression) < high


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_lecturer_adds_one_without_code(tmp_path, monkeypatch, encoding):
    (tmp_path / "mine.md").write_text(TEXT.replace("\n", " \n"), encoding=encoding, newline="\r\n")
    (tmp_path / "wrong.md").write_text(TEXT.replace("order = 1", "order = 99"), encoding=encoding)
    (tmp_path / "x.md").write_text(TEXT, encoding="cp1253")
    monkeypatch.setenv("MULTIPOINT_LESSONS", str(tmp_path))
    (*_, mine), problems = lessons.load_all()
    assert (mine.goal, mine.scenario.order) == ("Ψ", 1)
    assert "wrong.md" in problems[0] and "Order ℓ" in problems[0]
    assert "x.md was left out: save it as UTF-8" in problems[1]
    assert "<script>" not in mine.html(mine.body) and "1.9e−4" in mine.html(mine.task)
    with pytest.raises(InputError, match="nonsense"):
        mine.html(mine.answer)
