"""Lines with numbers above a table, braces around it, and several tables in one text."""

import numpy as np
import pytest

from mpcore.errors import InputError
from mpcore.readers import ChoiceNeeded, load_matrix, load_potential

ROWS = "0 1.0 / 0.5 0.0 / 1 -1.0 / 1.5 0.0"


def encoded(text):
    return text.replace(" / ", "\n").encode()


def potential(text, column=None):
    return load_potential(encoded(text), "v.dat", column)


def matrix(text, variable=None):
    return load_matrix(encoded(text), "a.txt", variable)


@pytest.mark.parametrize(
    "header",
    [
        "4 0.5",
        "4",
        "3 0.5 0",
        "4 / 0.5",
        "4 0.0 0.5",
        "4 0 1.5",
        "Well / 4 0.5",
        "4 0.5 / x V",
        "4 / x V",
        "4 0.5 ! count and step",
        "4 points",
        "N 4",
        "N = 4",
        "N 4 R 0.0 1.5",
        "npts: 4 / step: 0.5",
        "dx=0.5 300",
        "T 300 /  ",
        "x 300",
    ],
)
@pytest.mark.parametrize("separator", [" ", "\t", ","])
def test_counts_and_settings_are_no_samples(header, separator):
    V = potential(header + "\n" + ROWS.replace(" / ", "\n").replace(" ", separator))
    assert V.x.tolist() == [0, 0.5, 1, 1.5] and V.values.tolist() == [1, 0, -1, 0]
    assert any(note.startswith("Took line") for note in V.notes) and not V.warnings


@pytest.mark.parametrize("text", ["4 0.5 / 1.0 / 0.0 / -1.0 / 0.0", "4 / 1.0 0.0 -1.0 0.0"])
def test_a_count_above_values_alone(text):
    assert potential(text).values.tolist() == [1, 0, -1, 0]


@pytest.mark.parametrize(
    ("text", "everything"),
    [
        ("4 / 1.0 / 0.0 / -1.0 / 0.0", [4, 1, 0, -1, 0]),
        ("4 7.3 / " + ROWS, [7.3, 1, 0, -1, 0]),
        ("3 0.5 / " + ROWS, [0.5, 1, 0, -1, 0]),
        ("9 0.5 / " + ROWS, [0.5, 1, 0, -1, 0]),
    ],
)
def test_a_line_that_may_be_a_count_gives_a_choice(text, everything):
    with pytest.raises(ChoiceNeeded, match="line 1") as caught:
        potential(text)
    sample, count = caught.value.options
    assert potential(text, sample).values.tolist() == everything
    V = potential(text, count)
    assert V.values.tolist() == potential(text, V.columns[0]).values.tolist() == [1, 0, -1, 0]


def test_a_column_named_before_the_count_was_in_doubt_still_resolves():
    text = "3 8 9 / 0 1 5 / 0.5 3 7 / 1 2 6"
    V = potential(text, "column 3")
    assert V.values.tolist() == [9, 5, 7, 6] and "Line 1 was taken as a sample" in V.warnings[-1]
    with pytest.raises(ChoiceNeeded) as caught:
        potential(text, "first-line-is-a-count")
    assert potential(text, caught.value.options[1]).values.tolist() == [5, 7, 6]


@pytest.mark.parametrize(
    "text", ["3 1 / 2 5 / 1 6 / 0 7", "x,V / 3,1 / 0,5 / 0.2,6 / 2,7", "V / 3 / 5 / 6 / 7"]
)
def test_a_sample_that_happens_to_equal_the_count_stays(text):
    assert len(potential(text).values) == 4


def test_a_header_with_numbers_above_several_columns():
    text = "WELL / N 3 R 1.0 3.0 /  / 1 1.0 0.0 2.0 / 2 2.0 -1.0 0.0 / 3 3.0 0.0 -2.0"
    with pytest.raises(ChoiceNeeded) as caught:
        potential(text)
    energy, force = (potential(text, option) for option in caught.value.options)
    assert energy.x.tolist() == [1, 2, 3]
    assert (energy.values.tolist(), force.values.tolist()) == ([0, -1, 0], [2, 0, -2])


def test_columns_may_be_named_by_numbers():
    assert potential("x,0.1,0.2 / 0,1,5 / 1,3,7 / 2,2,6", "0.2").values.tolist() == [5, 7, 6]


def test_a_count_that_does_not_fit_is_reported():
    with pytest.raises(InputError, match=r"line 1.*does not fit the 4 rows"):
        potential("9 / " + ROWS)
    assert "only 4 rows follow" in potential("N 9 / " + ROWS).warnings[0]
    assert "taken as a title" in potential("about -0.5 2 / " + ROWS).warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "2 / 1 -0.5 / -0.5 3",
        "2 2 / 1 -0.5 / -0.5 3",
        "size 2 / 1 -0.5 / -0.5 3",
        "H,1,2 / 1,1,-0.5 / 2,-0.5,3",
        "{{1, -0.5}, {-0.5, 3}}",
        "(* Created with the Wolfram Language *) / {{1., -5.*^-1}, /  {-1/2,  / 3.`15.9}}",
        "H = {{1, -0.\\\n5}, {-0.5 + 0.*I, 3}};",
        "My matrix / {1, -0.5} / {-0.5, 3}",
        "H = [1 -0.5; -0.5 3];",
        "array([[ 1. , -0.5], /        [-0.5,  3. ]])",
    ],
)
def test_matrices_under_a_size_or_in_braces(text):
    np.testing.assert_array_equal(matrix(text).matrix, [[1, -0.5], [-0.5, 3]])


@pytest.mark.parametrize(
    ("upper", "lower", "value"),
    [("I", "-I", 1j), ("1 + 2 I", "1 - 2*I", 1 + 2j), ("1/2 - (3*I)/2", "1/2 + 1.5*^0*I", 0.5 - 1.5j)],
)
def test_complex_numbers_in_braces(upper, lower, value):
    loaded = matrix(f"{{{{1, {upper}}}, {{{lower}, 2}}}}")
    np.testing.assert_array_equal(loaded.matrix, [[1, value], [np.conj(value), 2]])


def test_samples_in_braces():
    assert potential("{{0, 1}, {1/2, -2}, {1, 1}}").values.tolist() == [1, -2, 1]
    assert potential("{1, -2, 0, 1}").values.tolist() == [1, -2, 0, 1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{{1, 2}, {2, 1", "truncated"),
        ("{{1, 2}, {2, 1}", "truncated"),
        ("{{1, 2}, / {2, Sqrt[2]}}", r"line 2: “Sqrt\[2\]” is not a number"),
        ("{{1, 2}, {2, 1/0}}", "not a number"),
        ("{{1, 2}, {2, 1 3}}", "comma is missing"),
        ("{{1, 2}, {2,}}", "missing"),
        ("{{2}, {1, 2}, {2, 1}}", "ragged"),
        ("{{1, 2}, {2, 1}} * 5", "outside the braces"),
        ("3 / 1 2 / 2 1", "does not fit"),
    ],
)
def test_refusals_name_the_cause(text, words):
    with pytest.raises(InputError, match=words):
        matrix(text)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("H0 / 1 0 / 0 2 /  / G / 0 3 / 3 0", ["H0", "G"]),
        ("1,0 / 0,2 /  / 0,3 / 3,0", ["line-1", "line-3"]),
        ("H0 = {{1, 0}, {0, 2}}; / G = {{0, 3}, {3, 0}};", ["H0", "G"]),
        ("# name: H0 / # rows: 2 / 1 0 / 0 2 /  / # name: G / # rows: 2 / 0 3 / 3 0", ["H0", "G"]),
    ],
)
def test_several_matrices_in_one_text_give_a_choice(text, options):
    with pytest.raises(ChoiceNeeded) as caught:
        matrix(text)
    assert caught.value.options == options
    assert [matrix(text, option).matrix.tolist() for option in options] == [
        [[1, 0], [0, 2]],
        [[0, 3], [3, 0]],
    ]


SETTINGS = "#! SET min_d1 0 / #! SET nbins_d1 4 / #! SET periodic_d1 false"
THREE_COLUMNS = "0 1 5 / 1 2 6 / 2 0 7 / 3 1 5"


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (f"#! FIELDS d1 file.free der_d1 / {SETTINGS}", ["file.free", "der_d1"]),
        ("#! FIELDS time bias work", ["bias", "work"]),
        ("# Columns: s bare screened / # made last week", ["bare", "screened"]),
        ("# x bare screened / # made last week", ["bare", "screened"]),
        ("# r (nm) bare screened / # -------", ["bare", "screened"]),
        ('@ s0 legend "bare" / @ legend box on', ["column 2", "column 3"]),
    ],
)
def test_the_names_come_from_the_comment_that_gives_them(header, names):
    with pytest.raises(ChoiceNeeded) as question:
        potential(f"{header} / {THREE_COLUMNS}")
    assert question.value.options == names
    for column in (names[1], "column 3"):
        assert potential(f"{header} / {THREE_COLUMNS}", column).values.tolist() == [5, 6, 7, 5]


def test_plumeds_fields_name_a_single_column_of_values():
    assert potential(f"#! FIELDS d1 file.free / {SETTINGS} / {ROWS}").column == "file.free"


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("x,V / 0, / 1, / 2, / 3,", "V"),
        ("r (nm),V (eV) / 0.1, / 0.2, / 0.3, / 0.4,", "V (eV)"),
        ("s;height / 0; / 1; / 2; / 3;", "height"),
        ("r\tV / 0\t / 1\t / 2\t / 3\t", "V"),
        ("r,V,W / 0,, / 1,, / 2,, / 3,,", "V"),
        ("r,V / 0,- / 1,- / 2,- / 3,-", "V"),
        ("# r V / 0 / 1 / 2 / 3", "V"),
        ("i,x,V / 1,0, / 2,0.5, / 3,1, / 4,1.5,", "V"),
        ("x,V,error / 0,,1 / 1,,2 / 2,,3 / 3,,1", "V"),
    ],
)
def test_an_empty_column_of_values_is_refused_by_name(text, column):
    with pytest.raises(InputError) as error:
        potential(text)
    assert f"the column “{column}” is empty" in str(error.value)


@pytest.mark.parametrize("header", ["row,col,value,error", "i,j,re,im"])
def test_an_empty_column_of_entries_is_refused_by_name(header):
    with pytest.raises(InputError, match=f"“{header.split(',')[2]}” is empty"):
        matrix(f"{header} / 1,1,,1 / 1,2,,2 / 2,2,,3 / 3,3,,4")


def test_an_empty_column_beside_the_values_does_no_harm():
    for text in ("x,V,note / 0,1, / 1,2, / 2,3, / 3,1,", "height,note / 1, / 2, / 3, / 1,"):
        assert potential(text).values.tolist() == [1, 2, 3, 1] and not potential(text).warnings
    text = "x,V,W / 0,,1 / 1,,2 / 2,,3 / 3,,1"
    assert potential(text, "W").warnings == ("The column “V” is empty, and was left out.",)
    with pytest.raises(InputError, match="“V” is empty"):
        potential(text, "V")


def test_positions_alone_are_no_potential():
    with pytest.raises(InputError, match="no column of values"):
        potential("r (nm) / 0 / 1 / 2 / 3")


def hessian_lines(layout, n, width):
    A = np.random.default_rng(n).normal(size=(n, n))
    cells = np.vectorize("{:.6f}".format)(A + A.T)
    starts = range(0, n, width)
    if layout == "rows":
        return [" ".join(row[k : k + width]) for row in cells for k in starts]
    if layout == "labelled rows":
        return [
            f"{i} {k // width + 1} " + " ".join(cells[i - 1, k : k + width])
            for i in range(1, n + 1)
            for k in starts
        ]
    if layout == "run on":
        return [" ".join(cells.ravel()[k : k + width]) for k in range(0, n * n, width)]
    if layout == "triangle":
        return [" ".join(row[: i + 1]) for i, row in enumerate(cells)]
    lines = []
    for k in starts:
        lines.append(" ".join(map(str, range(k, min(k + width, n)))))
        rows = [
            row[k : k + width if layout == "columns" else min(i + 1, k + width)]
            for i, row in enumerate(cells)
        ]
        lines += [f"{i} " + " ".join(row) for i, row in enumerate(rows) if len(row)]
    return lines


@pytest.mark.parametrize(
    "layout", ["rows", "labelled rows", "run on", "triangle", "columns", "lower columns"]
)
@pytest.mark.parametrize(("n", "width"), [(6, 5), (9, 3), (12, 5)])
@pytest.mark.parametrize("form", ["{lines}", "{n} / {lines}", "$hessian / {n} / {lines} /  / $end"])
def test_a_wrapped_hessian_is_not_called_damaged(layout, n, width, form):
    with pytest.raises(InputError, match=f"{n} × {n} matrix.*layout is not read here.*one row a line"):
        matrix(form.format(n=n, lines=" / ".join(hessian_lines(layout, n, width))))


def test_a_wrapped_hessian_that_was_cut_short_is_damaged():
    with pytest.raises(InputError, match="ragged or truncated"):
        matrix(" / ".join(hessian_lines("rows", 6, 5)[:-1]))
