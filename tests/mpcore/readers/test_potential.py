import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import pi

from mpcore.errors import InputError, InputWarning
from mpcore.readers import ChoiceNeeded, load_potential, read_potential

GRID = np.linspace(-10, 10, 101)


def load(text, column=None):
    return load_potential(text.encode(), "v.csv", column)


def table(*columns, **options):
    file = io.StringIO()
    np.savetxt(file, np.column_stack(columns), **options)
    return file.getvalue()


def wave(x):
    return np.cos(x) + 0.5 * np.sin(2 * x)


@pytest.mark.parametrize(
    "text",
    [
        "x,V\n-1,1250.5\n0,-0.25\n1,2\n2,7\n",
        "# well, 4 points\n-1 1.2505D+3\n0 -0.25\n1 2\n2 7",
        "Scan 12\n\nx (nm)  V (eV)\n-1 1250.5\n\n0 -0.25\n1 2\n2 7",
        "Report;\n;\nx;V\n-;-\n-1;1.250,5\n0;-0,25\n1;2\n2;7\n;\n",
        "x\tV\n−1\t1\xa0250,5\n0\t−0,25\n1\t2\n2\t7\n",
        "# cos x\n-1 1250.5\n0 -0.25\n1 2\n2 7",
        "V,X\n1250.5,-1\n-0.25,0\n2,1\n7,2\n",
        ",x,V\n0,-1,1250.5\n1,0,-0.25\n2,1,2\n3,2,7\n",
        "1 -1 1250.5\n2 0 -0.25\n3 1 2\n4 2 7\n",
        "0,1\n-1,1250.5\n0,-0.25\n1,2\n2,7\n",
        "x,V,remark\n-1,1250.5,peak\n0,-0.25,\n1,2,\n2,7,last one\n",
        "| x | V |\n|---|---|\n| -1 | 1250.5 |\n| 0 | -0.25 |\n| 1 | 2 |\n| 2 | 7 |\n",
        "-1,0,1,2\n1250.5,-0.25,2,7\n",
    ],
)
def test_x_and_values(text):
    potential = load(text)
    assert potential.x.tolist() == [-1, 0, 1, 2]
    assert potential.values.tolist() == [1250.5, -0.25, 2, 7]
    np.testing.assert_allclose(potential.mapped_x, [-pi, -pi / 2, 0, pi / 2])
    np.testing.assert_allclose(potential([0, 3 * pi / 4, 4 * pi]), [2, (7 + 1250.5) / 2, 2])


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n-1.25\n2\n0.05\n",
        "Run 7 of the scan\nV\n0.5\n-1.25\n2\n0.05\n",
        "V\n0,5\n-1,25\n2\n0,05\n",
        "0,5\n-1,25\n2\n0,05\n",
        "0.5, -1.25, 2, 0.05",
        ",0\n0,0.5\n1,-1.25\n2,2\n3,0.05\n",
    ],
)
def test_one_column(text):
    potential = load(text)
    assert potential.x.tolist() == [0, 1, 2, 3]
    assert potential.values.tolist() == [0.5, -1.25, 2, 0.05]


def test_two_columns_of_whole_numbers_are_not_decimals():
    assert load("0,5\n1,25\n2,7\n").values.tolist() == [5, 25, 7]


def test_a_title_that_may_be_a_value_gives_a_warning():
    assert "Line 1, “about 0.5”" in load("about 0.5\n1\n2\n3\n2\n1\n").warnings[0]


def test_npy():
    file = io.BytesIO()
    x = np.linspace(-pi, pi, 400)
    np.save(file, [x, wave(x)])
    np.testing.assert_allclose(load_potential(file.getvalue(), "v.npy")(GRID), wave(GRID), atol=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        ",raw,smooth\n0,1,5\n1,3,7\n2,2,6\n",
        "# z raw smooth\n0 1 5\n2 3 7\n3 2 6\n",
        "raw,smooth\n1,5\n3,7\n2,6",
        "raw,smooth,\n1,5,0\n2,7,1\n3,6,2",
    ],
)
def test_several_columns_need_a_choice(text):
    for column in (None, "absent", 2):
        with pytest.raises(ChoiceNeeded) as caught:
            load(text, column)
        assert caught.value.options == ["raw", "smooth"]
    for column in ("smooth", "SMOOTH", 1):
        potential = load(text, column)
        assert (potential.column, potential.columns) == ("smooth", ("raw", "smooth"))
        assert potential.values.tolist() == [5, 7, 6]


@pytest.mark.parametrize(
    "x",
    [
        np.linspace(-pi, pi, 300),
        np.linspace(pi, -pi, 300),
        np.linspace(-pi, pi, 300, endpoint=False),
        np.linspace(0, 2 * pi, 300),
        np.linspace(0, 2 * pi, 300, endpoint=False),
        (np.arange(300) + 0.5) * 2 * pi / 300 - pi,
        pi * np.sin(np.linspace(-pi / 2, pi / 2, 400)),
    ],
)
def test_samples_over_one_period_keep_their_places(x):
    potential = load(table(x, wave(x), fmt="%.6f"))
    np.testing.assert_allclose(potential(GRID), wave(GRID), atol=5e-4)
    np.testing.assert_allclose(wave(potential.mapped_x), potential.values, atol=1e-5)
    assert abs(potential.mapped_x).max() <= pi and not potential.warnings


@given(st.integers(0, 10**6), st.integers(150, 250), st.booleans(), st.floats(-50, 50), st.floats(7, 100))
def test_any_other_interval_is_stretched(seed, n, endpoint, start, length):
    share = np.random.default_rng(seed).permutation(np.linspace(0, 1, n, endpoint=endpoint))
    potential = load(table(start + length * share, np.sin(2 * pi * share - pi)))
    np.testing.assert_allclose(potential(GRID), np.sin(GRID), atol=3e-4)
    np.testing.assert_allclose(potential.mapped_x, 2 * pi * share - pi, atol=1e-9)
    assert any("same point" in note for note in potential.notes) == endpoint
    assert len(potential.warnings) == 1 and "sorted" in potential.warnings[0]


def test_an_x_given_twice_is_a_jump():
    potential = load("x,V\n0,0\n1,0\n1,5\n3,5\n3,0\n4,0\n")
    np.testing.assert_allclose(potential(pi / 2 + np.array([-0.01, 0.01])), [5, 0])


@pytest.mark.parametrize("x", [np.linspace(0.5, 9, 50), np.linspace(-pi, pi, 50)])
def test_ends_that_do_not_meet_give_a_warning(tmp_path, x):
    (tmp_path / "v.dat").write_text(table(x, np.exp(-x), header="repulsive wall"))
    with pytest.warns(InputWarning, match="ends do not meet"):
        potential = read_potential(tmp_path / "v.dat")
    np.testing.assert_array_equal(potential.values, np.exp(-x))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,V\n0,1\n1\n2,3\n", "line 3: this row has 1"),
        ("x,V\nn/a,1\n1,2\n2,3\n", "line 2: “n/a” is not a number"),
        ("x,V\n#DIV/0!,1\n1,2\n2,3\n", "line 2: “#DIV/0!”"),
        ("x,V\nabout 0,1\n1,2\n2,3\n", "line 2: “about 0”"),
        ("x,V\n,1\n1,2\n2,3\n", "line 2: a value is missing"),
        ("x,V\n0,(1.5)\n1,2\n2,3\n", r"line 2: “\(1.5\)”"),
        ("NaN\n1\n2\n", "line 1: “NaN”"),
        ("1\n2\nend\n3\n", "line 3: “end”"),
        ("x,V\n0,1\n1,2+1j\n", "line 3: a potential must be real"),
        ("x,V\n0,1\n1,2\n0,3\n", "line 4: x = 0 was already given in line 2"),
        ("1,5\n3,25\n2,7\n", "line 1: “1,5” can be one number or two"),
        ("x,V\n0,\n1,\n", "the column “V” is empty"),
        ("x,V\n0,1\n", "single sample"),
        ("%%MatrixMarket matrix array real general\n1 1\n1\n", "as a matrix"),
    ],
)
def test_refusals_name_the_cause(text, words):
    with pytest.raises(InputError, match=words):
        load(text)
