import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpcore.errors import InputError, InputWarning
from mpcore.readers import limits, load_matrix, load_potential, read_matrix


def load(text):
    return load_matrix(text.encode(), "a.csv")


@pytest.mark.parametrize(
    "text",
    [
        "1.0D+5,-0.5\n-5.0d-1,2\n",
        "  100000   -.5\n\t-.5\t\t2  # last row\n",
        "sep=;\n100000;-0,5\n-0,5;2\n;\n",
        "100000 -0,5\n-0,5 2",
        '"100,000.0","−0.5"\n"−0.5","2"',
        "My matrix\n\nleft,right\n1e5,-0.5,\n\n-0.5,2,\n",
        ",0,1\n0,1e5,-0.5\n1,-0.5,2\n",
        "0,1\n1e5,-0.5\n-0.5,2\n",
        "1,1e5,-0.5\n2,-0.5,2\n",
        ",up,down\nup,1e5,-0.5\ndown,-0.5,2\n",
        ",0,1\nup,1e5,-0.5\ndown,-0.5,2\n",
        '"V1" "V2"\n"1" 1e+05 -0.5\n"2" -0.5 2\n',
        "# name: H\n# type: matrix\n# rows: 2\n# columns: 2\n 100000 -0.5\n -0.5 2\n",
        "[[1e5, -0.5], [-0.5, 2]]",
        "[1e5 -0.5; -0.5 2]",
        "[[ 1.e+05\n  -5.e-01]\n [-5.e-01  2.e+00]]",
    ],
)
def test_real_tables(text):
    np.testing.assert_array_equal(load(text).matrix, [[1e5, -0.5], [-0.5, 2]])


@pytest.mark.parametrize(
    "text",
    [
        " (2+0j)  (1+1.5j)\n (1-1.5j)  (3+0j)\n",
        "(2+0j),(1+1.5j)\n(1+-1.5j),(3+0j)\n",
        "2 + 0im\t1 + 1.5im\n1 - 1.5im\t3 + 0im\n",
        "2 + 0im,1 + 1.5im\n1 - 1.5im,3 + 0im\n",
        "   2.0000 + 0.0000i   1.0000 + 1.5000i\n   1.0000 - 1.5000i   3.0000 + 0.0000i\n",
        "2,1+1.5i\n1-15e-1i,3\n",
        "2;1+1,5i\n1-1,5i;3\n",
        "(2.0,0.0) (1.0,1.5D0)\n(1.0,-1.5) (3.0,0.0)\n",
        "[[2. +0.j  1. +1.5j]\n [1. -1.5j 3. +0.j ]]",
    ],
)
def test_imaginary_parts_are_kept(text):
    np.testing.assert_array_equal(load(text).matrix, [[2, 1 + 1.5j], [1 - 1.5j, 3]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,1\n2,3\n", "row 1, column 2 holds 1, but row 2, column 1 holds 2"),
        ("[[0,1],[2,3]]", "row 1, column 2 holds 1"),
        ("1,0.5\n0.501,1\n", "not Hermitian"),
        ("5,2,3\n2,1\n3,4,1\n", "line 2: this row has 2"),
        ("5,2\n2,1,4\n3,4,1\n", "line 1: this row has 2"),
        ("5,2,3\n2,1,4,7\n3,4,1\n", "line 2: this row has 4"),
        ("5,2,3\n2,1,4\n", "line 2: the matrix is truncated"),
        (",0,1,2\n0,1,1,5\n1,1,5,2\n", "line 3: the matrix is truncated"),
        ("5,2,3\n2,,4\n3,4,1\n", "line 2: a value is missing"),
        ("oops,2\n2,1\n", "line 1: “oops” is not a number"),
        ("1,2\n2,NaN\n", "line 2: “NaN” is not a finite"),
        ("1,250\t0\n0\t2,500\n", "line 1: the comma in “1,250” can mark decimals or thousands"),
        ("0,5;1\n1;2.5\n", "line 2: “2.5” does not have the decimal mark"),
        ("0,1,0\n1,0,1\n", "line 2: the matrix is truncated"),
        ("Version 5", "only number"),
        ("a,b\n", "no numbers"),
    ],
)
def test_refusals_name_the_cause(text, words):
    with pytest.raises(InputError, match=words):
        load(text)


@pytest.mark.parametrize(("upper", "lower"), [("1.00001", "1.00000"), ("0.012346", "0.012345")])
def test_six_printed_digits_are_symmetrised_with_a_note(tmp_path, upper, lower):
    text = f"0 {upper}\n{lower} 0\n"
    assert "symmetrised" in load(text).notes[-1]
    (tmp_path / "a.txt").write_text(text)
    with pytest.warns(InputWarning, match="symmetrised"):
        A = read_matrix(tmp_path / "a.txt")
    assert A[0, 1] == A[1, 0] == pytest.approx((float(upper) + float(lower)) / 2, rel=1e-14)


@pytest.mark.parametrize("limit", ["MAX_DENSE_DIMENSION", "MAX_ENTRIES", "MAX_LINE_LENGTH"])
def test_limits(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="limit"):
        load("5 0 0\n0 5 0\n0 0 5\n")


@settings(max_examples=150)
@given(
    st.integers(0, 10**6),
    st.integers(2, 5),
    st.booleans(),
    st.sampled_from([",", ", ", ";", "\t", "   "]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["", "Énergie du modèle", "# 3 sites"]),
    st.booleans(),
)
def test_what_numpy_writes_comes_back(seed, n, is_complex, separator, encoding, newline, title, commas):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, n, n))
    A = real + 1j * imaginary if is_complex else real
    A = A + A.conj().T
    file = io.StringIO()
    np.savetxt(file, A, delimiter=separator, newline=newline, header=title, comments="")
    text = file.getvalue().replace(".", ",") if commas and "," not in separator else file.getvalue()
    np.testing.assert_array_equal(load_matrix(text.encode(encoding), "a").matrix, A)


PIECES = [
    *'012-.,;\t "\n\n\n[]()#xje',
    "1,5",
    "1e999",
    "nan",
    "sep=,",
    "%%MatrixMarket matrix array real general\n",
]


@settings(max_examples=400)
@given(st.binary(max_size=30) | st.lists(st.sampled_from(PIECES), max_size=25).map("".join).map(str.encode))
def test_any_bytes_give_finite_numbers_or_our_error(data):
    for read in (lambda: load_matrix(data, "a").matrix, lambda: load_potential(data, "a", 0)(np.arange(7))):
        try:
            assert np.isfinite(read()).all()
        except InputError as error:
            assert "\n" not in str(error)
