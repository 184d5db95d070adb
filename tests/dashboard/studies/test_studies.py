import re
from functools import cache
from math import inf, nan

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from mpcore import DegenerateLevelError, InputError
from mpcore.comparison import Family, MeasuredError
from multipoint_explorer.plots import build, read
from multipoint_explorer.plots.data import to_csv
from multipoint_explorer.plots.files import draw
from multipoint_explorer.scenario.kinds import Flag, OneOf, Real, Whole
from multipoint_explorer.scenario.presets import PRESETS
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.studies import STUDIES, drawing, words
from multipoint_explorer.views.studies import unused_problem
from multipoint_explorer.words import compare

# The studies go beyond the gap on purpose, and mark where they do.
pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")

BY_KEY = {study.key: study for study in STUDIES}
each_study = pytest.mark.parametrize("study", STUDIES, ids=BY_KEY)


@cache
def computed(key, values):
    """The sheet, and the fractions of progress. Tests that ask for the same values share one computation."""
    fractions = []
    return BY_KEY[key].compute(dict(values), fractions.append), fractions


def run_with_progress(key, **changes):
    changes = {"pixels": 11} | changes
    return computed(
        key, tuple((name, changes.get(name, paper)) for name, paper in BY_KEY[key].defaults.items())
    )


def run(key, **changes):
    return run_with_progress(key, **changes)[0]


def line(plot, label):
    return next(read.xy(each) for each in read.lines(plot) if each.label == label)


def settings_of(control):
    kind = control.kind
    if isinstance(kind, Flag):
        return st.booleans()
    if isinstance(kind, OneOf):
        return st.sampled_from(list(kind.options))
    if control.key == "pixels":
        return st.integers(11, 13)
    if isinstance(kind, Whole):
        return st.integers(kind.low, kind.high)
    if control.log:
        return st.floats(kind.low, kind.high)
    steps = (round(end / control.step) for end in (kind.low, kind.high))
    return st.integers(*steps).map(lambda k: k * control.step)


def check(sheet):
    assert sheet.findings.endswith(".")
    assert sheet.takeaway.endswith(".") and ". " not in sheet.takeaway and len(sheet.takeaway) < 240
    assert not re.search(r"\b(nan|inf)\b", sheet.takeaway + sheet.findings + repr(sheet.tables))
    assert all(len(row) == len(table.header) for table in sheet.tables for row in table.rows)
    for plot in sheet.plots:
        if read.kind(plot) == "curves":
            assert 0 < sum(each.label != build.ROUNDING_LABEL for each in read.lines(plot)) <= 11
            assert all(
                x.shape == y.shape and not np.isinf(y).any() for x, y in map(read.xy, read.lines(plot))
            )
        else:
            pixels = read.pixels(plot)
            assert pixels.values.shape == (len(pixels.x), len(pixels.y))
            assert 0 < pixels.scale.low < pixels.scale.high


def test_there_are_ten_with_their_own_keys():
    assert len(BY_KEY) == 10


@each_study
def test_the_defaults_are_within_the_controls_and_can_be_drawn(study):
    assert len(study.defaults) == len(study.controls) <= 11
    for control in study.controls:
        assert control.kind.check(control.kind.text(control.default)) == control.default
    sheet = run(study.key)
    check(sheet)
    assert len(draw(sheet).axes) >= len(sheet.plots)


@each_study
@settings(max_examples=4, phases=[Phase.generate])  # shrinking a failure would take many minutes
@given(data=st.data())
def test_any_setting_gives_a_sheet_or_a_clear_refusal(study, data):
    values = {control.key: data.draw(settings_of(control), control.key) for control in study.controls}
    try:
        check(run(study.key, **values))
    except InputError as error:
        assert "degenerate" in str(error)


@each_study
def test_every_control_has_an_effect_and_only_the_window_changes_the_layout(study):
    def content(sheet):
        return to_csv(sheet), sheet.findings, read.look(sheet.plots[0].get(0))

    start = {"placement": "even", "base": "V2"} if study.key == "symmetry" else {}
    start |= {"window": "0.6"}
    before = run(study.key, **start)
    for control in study.controls:
        if isinstance(control.kind, Real):
            step = 1 if isinstance(control.kind, Whole) else max(control.step, 0.1)
            value = control.default + step if control.key != "pixels" else 12
            value += control.key == "M"
        else:
            value = (
                "0.2"
                if control.key == "window"
                else other_than(control, (study.defaults | start)[control.key])
            )
        after = run(study.key, **start | {control.key: value})
        assert content(after) != content(before), control.key
        assert len(after.plots) == len(before.plots)


def other_than(control, value):
    if isinstance(control.kind, Flag):
        return not value
    return next(key for key in control.kind.options if key != value)


def test_the_heatmap_sheet_is_five_rows_of_six_on_one_scale():
    sheet, fractions = run_with_progress("heatmaps")
    assert (len(sheet.plots), sheet.columns, len({read.pixels(plot).scale for plot in sheet.plots})) == (
        30,
        6,
        1,
    )
    assert fractions == sorted(fractions)
    assert 0 <= fractions[0] < fractions[-1] == 1


def test_closing_in_draws_the_quadrature_values_and_the_lost_gap():
    for plot, expected in zip(run("closing-in").plots, (2.770779e-05, 0.002466764), strict=True):
        x, y = line(plot, "multipoint D₂")
        assert y[np.isclose(x, 0.1)] == pytest.approx([expected])
        assert [round(band.start, 2) for band in read.bands(plot)] == [0.74]


def test_errors_that_rounding_dominates_leave_their_curve():
    errors = {"D2": np.array([1e-3, 0.3]), "rounding/D2": np.array([1e-15, 0.2])}
    curve, dots = drawing.method_lines(np.array([1.0, 2.0]), errors, [("D", 2)])
    np.testing.assert_array_equal(read.xy(curve)[1], [1e-3, nan])
    assert dots.label == "lost in rounding" and np.ravel(read.xy(dots)).tolist() == [2, 0.3]


def test_no_study_ranks_errors_that_rounding_dominates():
    """Five copies, 0.02 apart, reach a target at 0.5 only with weights over 10⁴."""
    sheet = run("symmetry", order=8, level=1, copies=5, blur=0.02, placement="even", step=0.02)
    assert (
        "rounding dominates multipoint D₈" in sheet.takeaway and "D₈, so there is no winner" in sheet.findings
    )
    assert "more accurate" not in sheet.takeaway + sheet.findings
    for plot in sheet.plots[1:]:
        assert np.isnan(line(plot, "multipoint, all copies")[1][-1])
        assert read.lines(plot)[-1].label == build.ROUNDING_LABEL


@pytest.mark.parametrize("key", ["closing-in", "affine-line", "off-plane", "two-steps", "convergence"])
def test_every_study_of_multipoint_errors_heeds_rounding(key, monkeypatch):
    errors = Family.errors

    def rounding_dominated(*args, **options):
        found = errors(*args, **options)
        return found | {name: np.ones_like(found[name]) for name in found if name.startswith("rounding/D")}

    monkeypatch.setattr(Family, "errors", rounding_dominated)
    study = BY_KEY[key]
    sheet = study.compute(study.defaults | {"order": 1, "spacing": 0.123}, lambda fraction: None)
    check(sheet)
    assert "ounding" in sheet.takeaway and not re.search(r"than (multipoint )?D|D₁ is \d", sheet.findings)
    lines = [each for plot in sheet.plots for each in read.lines(plot)]
    ours = [read.xy(each)[1] for each in lines if "D₁" in each.label]
    assert (
        ours
        and np.isnan(np.concatenate(ours)).all()
        and build.ROUNDING_LABEL in [each.label for each in lines]
    )


def test_a_sum_of_zero_is_called_undefined():
    sheet = run("closing-in", total=0)
    assert np.isnan(line(sheet.plots[1], "multipoint D₂")[1]).all()
    assert "D₂ is undefined" in sheet.findings


def test_a_degenerate_level_is_refused():
    with pytest.raises(DegenerateLevelError):
        run("affine-line", base="flat", level=1)


def test_findings_name_losses_as_well_as_wins():
    findings = run("affine-line").findings
    assert "D₂ is 5.6× more accurate than standard P₂" in findings
    assert re.search("continuation EC₂ is [0-9]+× more accurate than D₂", findings)


@pytest.mark.parametrize(
    ("errors", "clause"),
    [
        ((1e-3, 2.5e-3), "A is 2.5× more accurate than B"),
        ((1.234, 1e-3), "B is 1200× more accurate than A"),
        ((0.5, 0.51), "A and B are about equally accurate"),
        ((0.6, 1.2), "neither A nor B is usable"),
        ((0, 1e-15), "A and B are both exact to rounding"),
        ((1.9e-5, 0), "B is exact to rounding, and A is not"),
        ((0.1, nan), "B is undefined"),
    ],
)
def test_comparisons(errors, clause):
    assert compare(*zip("AB", map(MeasuredError, errors), strict=True)) == clause


@pytest.mark.parametrize(
    ("key", "changes", "claim"),
    [
        # The theory's slopes are 4 and 3 at order 2, and both 2 at order 1.
        ("closing-in", {}, "multipoint D₂ by 16, and that of standard P₂ by 8."),
        ("closing-in", {"order": 1}, "multipoint D₁ by 4, and that of standard P₁ by 4."),
        ("affine-line", {}, "multipoint D₂ is 5.6× more accurate than standard P₂, but an offset of"),
        ("affine-line", {"t": 0}, "are both exact to rounding."),
        ("gap", {}, "holds at spacing ε = 0.2, and fails at spacing ε = 1.5."),
        ("gap", {"spacing": 2, "wider": 0.1}, "fails at spacing ε = 2, and holds at spacing ε = 0.1."),
        ("symmetry", {}, "with copies for both, standard P₂ is 2.9× more accurate than D₂."),
        ("two-steps", {"order": 0}, "offsets."),
    ],
)
def test_the_takeaway_follows_the_values(key, changes, claim):
    assert claim in run(key, **changes).takeaway


def test_a_problem_that_was_chosen_elsewhere_is_said_to_be_unused():
    assert unused_problem(Scenario(order=4, alpha1=2)) == ""
    assert "do not use “Ising chain of spins”" in unused_problem(PRESETS["Ising chain"])
    assert "“Periodic potential, 1D” as you set it" in unused_problem(PRESETS["Tilting a double well"])


def test_numbers():
    assert [words.number(x) for x in (-0.0, -0.0123, 1e-7, 3e9, inf)] == ["0", "−0.012", "1e−7", "3e9", "∞"]
