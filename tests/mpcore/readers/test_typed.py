"""Matrices as they are typed and pasted."""

import re

import numpy as np
import pytest

from mpcore import InputError
from mpcore.readers import parse_matrix

REAL = [[1, -0.5], [-0.5, 2]]
COMPLEX = [[0, 1 - 1j], [1 + 1j, 2]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 -0.5\n-0.5 2", REAL),
        ("\n  1   −.5 \r\n\r\n −5e-1  2\r\n", REAL),
        ("1, -1/2\n-1/2, 2,", REAL),
        ("1, -1 / 2\n-1/2 2", REAL),
        ("1\t-0.5\n-0.5\t2\n", REAL),
        ("1\t-0,5\n-0,5\t2", REAL),
        ("1,\t-0.5\n-0.5,\t2", REAL),
        ("\t1 -0.5\n\t-0.5 2", REAL),
        ("\t1\t-0.5\n\t-0.5\t2", REAL),
        ("1\t\t-0.5\n-0.5\t2", REAL),
        ("1,-0.5\n-0.5,2\n,\n,", REAL),
        ("1;-0,5\n;\n-0,5;2", REAL),
        ("1,000.5\t0\n0\t2", [[1000.5, 0], [0, 2]]),
        ("1;-0,5\n-0,5;2", REAL),
        ("1 -0.5; -0.5 2", REAL),
        ("1 -0.5;\n-0.5 2;", REAL),
        ("[1 -1/2; -1/2 2]", REAL),
        ("[1 -0.5]\n[-0.5 2]", REAL),
        ("H = np.array([[1, -1/2],\n [-1/2, 2]])", REAL),
        ("{{1, -1/2}, {-1/2, 2}}", REAL),
        ("0 1-i\n1+i 2", COMPLEX),
        ("0 1 - i\n1 + 1j 2", COMPLEX),
        ("0, 1 - i\n1 + i, 2", COMPLEX),
        ("0 (1,-1)\n(1,1) 2", COMPLEX),
        ("[[0.+0.j 1.-1.j]\n [1.+1.j 2.+0.j]]", COMPLEX),
        ("{{0, 1 - I}, {1 + I, 2}}", COMPLEX),
        ("0 -i/2\ni/2 0", [[0, -0.5j], [0.5j, 0]]),
        ("√4 1/√2\nsqrt(2)/2 -2*sqrt(9)", [[2, 0.5**0.5], [0.5**0.5, -6]]),
        ("[[√4, i√9], [-3i, 0]]", [[2, 3j], [-3j, 0]]),
        ("1 1 1\n1 2 2\n1 2 3", [[1, 1, 1], [1, 2, 2], [1, 2, 3]]),  # in a file, perhaps triplets
    ],
)
def test_the_ways_to_write_a_matrix(text, expected):
    read = parse_matrix(text)
    np.testing.assert_allclose(read.matrix, expected, rtol=1e-15)
    assert np.iscomplexobj(read.matrix) == np.iscomplexobj(expected)
    assert not read.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "V is empty"),
        ("[]", "at least two rows"),
        (";", "at least two rows"),
        ("1 2", "at least two rows"),
        ("1 0 0\n0 1\n0 0 1", "row 2, column 3 is missing"),
        ("2\n1 0\n0 1", "row 1, column 2 is missing"),
        ("1 0 7\n0 1", "row 1, column 3 (“7”) is one too many"),
        ("0 1 0\n1 0 1", "not square: it is 2 × 3"),
        ("1 2\n3 1", "row 1, column 2 holds 2, but row 2, column 1 holds 3"),
        ("0 i\ni 0", "not Hermitian: row 1, column 2"),
        ("i 0\n0 0", "diagonal must be real, but row 1, column 1"),
        ("1\t\t0\n0\t1\t0\n0\t0\t1", "row 1, column 2 is empty"),
        ("\t1\n1\t0", "row 1, column 1 is empty"),
        ("1 0\n0 x", "row 2, column 2: “x” is not a number"),
        ("1 0\n0 1/0", "“1/0” is not a number"),
        ("1 0\n0 1/2/3", "“1/2/3” is not a number"),
        ("1 0\n0 nan", "“nan” is not a number"),
        ("1 0\n0 1e999", "row 2, column 2: “1e999” exceeds the limit"),
        ("1 0\n0 print(1)", "“print(1)” is not a number"),
        ("1,000\t0\n0\t2", "the comma in “1,000” can mark decimals or thousands"),
        ("0,5 0\n0 1,5", "row 1 has both commas and spaces between digits"),
        ("1 0\n0,5 0,5", "Write decimals with a point"),
        ("0 0 0 0\n" * 4, "V is 4 × 4, and the limit is 3 × 3"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_matrix(text, "V", largest=3)


def test_rounded_entries_are_symmetrised_with_a_warning():
    assert "symmetrised" in parse_matrix("1 0.333333\n1/3 1").warnings[0]


@pytest.mark.parametrize("separator", [" ", ", ", "\t"])
def test_printed_matrices_come_back_exactly(separator):
    rng = np.random.default_rng(0)
    for n in range(2, 8):
        A = (rng.normal(size=(n, n)) + n % 2 * 1j * rng.normal(size=(n, n))) * 10.0 ** rng.integers(-20, 20)
        A += A.conj().T
        text = "\n".join(separator.join(map(repr, row)) for row in A.tolist())
        np.testing.assert_array_equal(parse_matrix(text).matrix, A)


def test_any_text_gives_a_matrix_or_a_message():
    rng = np.random.default_rng(0)
    pieces = [*'0011  \n\n\t,;[]{}()/+-.ei√*"', "sqrt", "1e308"]
    for _ in range(2000):
        try:
            A = parse_matrix("".join(rng.choice(pieces, rng.integers(1, 16)))).matrix
        except InputError:
            continue
        assert np.array_equal(A, A.conj().T)


@pytest.mark.parametrize("entry", ["1/2i", "1/2√2", "3/4*sqrt(3)"])
def test_a_product_after_a_slash_has_two_readings(entry):
    with pytest.raises(InputError, match=r"row 2, column 1: .* two readings"):
        parse_matrix(f"0 1\n{entry} 0")


def test_a_large_entry_hides_no_slip_among_the_small_ones():
    with pytest.raises(InputError, match=r"row 1, column 2 is .1., but row 2, column 1 is .2."):
        parse_matrix("1000000 1; 2 0")
    assert parse_matrix("1000000 1/3; 0.333333 0").matrix[0, 1] == pytest.approx(1 / 3, rel=1e-6)
