import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from mpcore.errors import InputError
from mpcore.readers import ChoiceNeeded, load_matrix
from mpcore.solvers.matrices import dense

A = [[2, -1], [-1, 5]]
C = [[2, 1 + 3j], [1 - 3j, 5]]


def load(text, variable=None):
    return load_matrix(text.replace(" / ", "\n").encode(), "a.csv", variable)


@pytest.mark.parametrize(
    ("text", "expected", "words"),
    [
        ("i,j,value / 1,1,2 / 1,2,2 / 2,2,5", [[2, 2], [2, 5]], "from 1. One triangle"),
        ("i,j,value / 1,1,2 / 2,2,5", [[2, 0], [0, 5]], "Only the diagonal"),
        ("1 1 2 / 1 2 -1 / 2 1 -1 / 2 2 5", A, "Both triangles"),
        ("0 0 2 / 1 0 -1 / 1 1 5", A, "from 0. One triangle"),
        ("# row col val / 1.0e+00 1.0e+00 2 / 2.0e+00 1.0e+00 -1 / 2.0e+00 2.0e+00 5", A, "from 1"),
        (",row,col,data / 0,0,0,2 / 1,0,1,-1 / 2,1,1,5", A, "from 0"),
        ("value;column;row / 2;1;1 / 1+3i;2;1 / 5;2;2", C, "from 1"),
        ("1 1 2 0 / 1 2 1 3 / 2 2 5 0", C, "imaginary"),
        ("1 1 2 0 / 1 2 1 3 / 2 1 1 -3 / 2 2 5 0", C, "imaginary"),
        ("i,j,Re(H),Im(H) / 0,0,2,0 / 1,0,1,-3 / 1,1,5,0", C, "imaginary"),
        ("2 2 3 / 1 1 2 / 2 1 -1 / 2 2 5", A, "line 1 as the size"),
        ("2 3 / 1 1 2 / 2 1 -1 / 2 2 5", A, "as the size"),
        ("3 / 1 1 2 / 2 1 -1 / 2 2 5", A, "number of entries"),
        ("3 2 / i j H / 0 0 2 / 1 1 5", np.diag([2, 5, 0]), "as the size"),
        ("i j H / 1 1 2 / 3 3 0", np.diag([2, 0, 0]), "from 1"),
        ("from,to,weight / 1,2,4 / 2,3,5 / 3,1,6", [[0, 4, 6], [4, 0, 5], [6, 5, 0]], "each pair"),
    ],
)
def test_lists_of_entries(text, expected, words):
    loaded = load(text)
    assert sparse.issparse(loaded.matrix) and not loaded.warnings
    np.testing.assert_array_equal(loaded.matrix.toarray(), expected)
    assert words in " ".join(loaded.notes)


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("1 1 2 / 1 2 2 / 2 2 5", {"dense": [[1, 1, 2], [1, 2, 2], [2, 2, 5]], "triplets": [[2, 2], [2, 5]]}),
        ("1,1,2 / 2,2,5", {"dense": [[1, 2], [2, 5]], "triplets": np.diag([2, 5])}),
        ("i,j,v / 2,2,7", {"triplets-from-0": np.diag([0, 0, 7]), "triplets-from-1": np.diag([0, 7])}),
        ("i,j,H,S / 1,1,2,1 / 2,2,5,3", {"H": np.diag([2, 5]), "S": np.diag([1, 3])}),
        (
            "2 2 2 / 1 1 5 / 1 2 1",
            {"first-line-is-an-entry": [[5, 1], [1, 2]], "first-line-is-the-size": [[5, 1], [1, 0]]},
        ),
    ],
)
def test_two_readings_give_a_choice(text, readings):
    with pytest.raises(ChoiceNeeded) as caught:
        load(text)
    assert caught.value.options == list(readings)
    for option, expected in readings.items():
        loaded = load(text, option)
        assert loaded.variable == option
        np.testing.assert_array_equal(dense(loaded.matrix), expected)


def test_one_answer_may_lead_to_a_second_question():
    text = "i,j,H,S / 2,2,7,1"
    with pytest.raises(ChoiceNeeded) as caught:
        load(text, "triplets-from-1")
    np.testing.assert_array_equal(load(text, caught.value.options[0]).matrix.toarray(), np.diag([0, 7]))


@pytest.mark.parametrize(
    "rows",
    [[[2, 1, 0], [1, 2, 1], [0, 1, 2]], [[1, 2, 3], [2, 4, 5], [3, 5, 6]], np.eye(3), np.diag([1, 2, 3, 4])],
)
@pytest.mark.parametrize("labels", ["", "ijkl", "abcd"])
def test_small_dense_matrices_of_whole_numbers_stay_dense(rows, labels):
    lines = [" ".join(labels[: len(rows)]), *(" ".join(f"{entry:g}" for entry in row) for row in rows)]
    np.testing.assert_array_equal(load("\n".join(lines)).matrix, rows)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("i,j,v / 1,1,2 / 1,2,3 / 1,2,4", "added up"),
        ("1 2 5 / 2 3 1 / 3 3 4", "read as a list of triplets"),
    ],
)
def test_doubts_are_warnings(text, words):
    assert words in load(text).warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("i,j,v / 1,1,2 / 1.5,2,3", "line 3: 1.5 is not the number of a row"),
        ("i,j,v / 1,1,2 / -1,2,3", "line 3: -1 is not"),
        ("i,j,v / 1,2,3 / 2,1,4", "not Hermitian"),
        ("i,j,v / 1,2,3 / 2,1,3 / 2,3,1", "not Hermitian"),
        ("i,j,v / 1,1,2 / 1e30,1,1", "limit"),
        ("i,j,v / 0,0,2 / 1000000,1,1", "limit"),
        ("2 2 / i j v / 1 1 2 / 1 3 1", "line 4: this entry lies outside"),
        ("9 7 / i j v / 1 1 2 / 1 3 1", "does not fit the 2 rows"),
        ("4 4 9 / 1 1 2 / 2 1 1 / 2 2 2 / 3 2 1 / 3 3 2", "5 of 9 entries"),
        ("i,j,v / 2,2, / 1,1,5 / 1,2,3", "line 2: this row has 2 of the 3"),
        ("row,col,v / 1,1, / 1,2, / 2,2,", "no column of values"),
        ("1 2 3 / 4 5 6 / 7 8 9", "not Hermitian"),
    ],
)
def test_refusals_name_the_cause(text, words):
    with pytest.raises(InputError, match=words):
        load(text)


@settings(max_examples=100)
@given(
    st.integers(0, 10**6),
    st.integers(2, 7),
    st.sampled_from([0, 1]),
    st.sampled_from([np.triu, np.tril, np.array]),
    st.booleans(),
    st.booleans(),
    st.sampled_from([",", " ", "\t", ";"]),
)
def test_any_list_comes_back(seed, n, first, part, is_complex, header, separator):
    rng = np.random.default_rng(seed)
    real, imaginary = rng.normal(size=(2, n, n)) * (rng.random((n, n)) < 0.4)
    H = np.eye(n) + real + 1j * is_complex * imaginary
    H = H + H.conj().T
    width = 3 + is_complex
    rows = [[i + first, j + first, H[i, j].real, H[i, j].imag] for i, j in np.argwhere(part(H))]
    rows = [["i", "j", "re", "im"]] * header + rows
    text = "\n".join(separator.join(map(str, row[:width])) for row in rows)
    try:
        matrix = load(text).matrix
    except ChoiceNeeded as question:
        assert not header and len(rows) < 4 and "triplets" in question.options
        matrix = load(text, "triplets").matrix
    np.testing.assert_array_equal(matrix.toarray(), H)
