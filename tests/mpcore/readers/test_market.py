import gzip
import io

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from mpcore.errors import InputError, InputWarning
from mpcore.readers import load_matrix, read_matrix
from mpcore.solvers.matrices import dense


def market(kind, body):
    return f"%%MatrixMarket matrix {kind}\n{body}".encode()


@pytest.mark.parametrize(
    ("kind", "body", "expected"),
    [
        ("coordinate real symmetric", "2 2 2\n1 1 1.0D+5\n2 1 2.5d-1\n", [[1e5, 0.25], [0.25, 0]]),
        ("coordinate real symmetric", "2 2 2\n1 1 0.5-100\n1 2 3\n", [[0.5e-100, 3], [3, 0]]),
        ("coordinate pattern symmetric", "% note\n\n 2 2 1\n\n2\t1 % note\n", [[0, 1], [1, 0]]),
        ("coordinate complex hermitian", "2 2 1\n2 1 1. -2.", [[0, 1 + 2j], [1 - 2j, 0]]),
        ("coordinate complex skew-symmetric", "2 2 1\n2 1 0 1", [[0, -1j], [1j, 0]]),
        ("coordinate integer symmetric", "2 2 0\n", [[0, 0], [0, 0]]),
        ("array real symmetric", "3 3\n1\n2\n3\n4\n5\n6\n", [[1, 2, 3], [2, 4, 5], [3, 5, 6]]),
        ("array complex general", "2 2\n1 0\n0 1\n0 -1\n2 0\n", [[1, -1j], [1j, 2]]),
    ],
)
def test_kinds_of_file(kind, body, expected):
    loaded = load_matrix(market(kind, body), "a.mtx")
    np.testing.assert_array_equal(dense(loaded.matrix), expected)
    assert isinstance(loaded.matrix, sparse.csr_array) == kind.startswith("coordinate")
    assert not loaded.warnings


@pytest.mark.parametrize(
    "save",
    [
        lambda text: ("  " + text.upper()).encode(),
        lambda text: ("\n" + text[1:]).encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("utf-16-be"),
        lambda text: gzip.compress(text.replace("-", "−").encode()),
        lambda text: f"\x1b[32m{text}\x1b[0m".encode(),
        lambda text: f"```\n{text}```\n".encode(),
    ],
)
def test_however_it_was_saved(save):
    data = save(market("coordinate real symmetric", "2 2 2\n1 1 4\n2 1 -1\n").decode())
    np.testing.assert_array_equal(load_matrix(data, "misnamed.npy").matrix.toarray(), [[4, -1], [-1, 0]])


@pytest.mark.parametrize(
    ("kind", "body", "expected", "words"),
    [
        ("coordinate real symmetric", "2 2 3\n1 1 1\n1 2 5\n2 1 5\n", [[1, 5], [5, 0]], "both triangles"),
        ("coordinate complex hermitian", "2 2 2\n1 2 1 2\n2 1 1 -2", [[0, 1 + 2j], [1 - 2j, 0]], "both"),
        ("array real symmetric", "2 2\n1\n5\n5\n0\n", [[1, 5], [5, 0]], "both triangles"),
        ("coordinate real general", "2 2 2\n2 2 1\n2 2 3\n", [[0, 0], [0, 4]], "row 2, column 2, were added"),
    ],
)
def test_repairs_are_reported(tmp_path, kind, body, expected, words):
    (tmp_path / "a.mtx").write_bytes(market(kind, body))
    with pytest.warns(InputWarning, match=words):
        np.testing.assert_array_equal(dense(read_matrix(tmp_path / "a.mtx")), expected)


@pytest.mark.parametrize(
    ("kind", "body", "words"),
    [
        ("coordinate real general", "2 2 3\n1 1 1\n\n2 2 1\n", "line 5: the file is truncated"),
        ("coordinate real general", "2 2 2\n1 1 1\n2 2", "line 4: expected 3 values"),
        ("coordinate real general", "2 2 1\n1 1 1\n2 2 1\n", "line 4: the header announces 1"),
        ("coordinate real general", "2 2 1\n1 1 1 2\n", "line 3: expected 3 values"),
        ("coordinate real general", "2 2 2\n1 1 1\n%\n0 0 1\n", "line 5: rows and columns count from 1"),
        ("coordinate real general", "2 2 1\n1.5 1 1\n", "line 3: rows and columns"),
        ("coordinate real general", "2 2 1\n1 1 nan\n", "line 3: “nan” is not a finite"),
        ("coordinate real general", "2 2 1\n1 1 1,5\n", "line 3: “1,5”"),
        ("coordinate real general", "2 3 0\n", "square"),
        ("coordinate real general", "% nothing\n", "line 2: the file ends"),
        ("coordinate real odd", "2 2 0\n", "line 1: the header"),
        ("coordinate real symmetric", "2 2 2\n1 2 5\n2 1 6\n", "row 1, column 2 holds 5"),
        ("coordinate complex symmetric", "2 2 1\n2 1 0 1\n", "not Hermitian"),
        ("array real general", "2 2\n1\n2\n2\n", "line 5: the file is truncated"),
        ("coordinate real general", "9999999999 9999999999 1\n1 1 1\n", "limit"),
        ("coordinate real general", "2 2 9999999999999\n1 1 1\n", "limit"),
        ("array real general", "4001 4001\n1\n", "limit"),
    ],
)
def test_refusals_name_the_cause(kind, body, words):
    with pytest.raises(InputError, match=words):
        load_matrix(market(kind, body), "a.mtx")


@given(st.integers(0, 10**6), st.integers(1, 6), st.booleans(), st.booleans(), st.booleans())
def test_what_scipy_writes_comes_back(seed, n, is_complex, is_sparse, general):
    real, imaginary, keep = np.random.default_rng(seed).normal(size=(3, n, n))
    A = (real + 1j * imaginary if is_complex else real) * (keep > 0)
    A = A + A.conj().T
    file = io.BytesIO()
    symmetry = "general" if general else "hermitian" if is_complex else "symmetric"
    scipy.io.mmwrite(file, sparse.coo_array(A) if is_sparse else A, symmetry=symmetry)
    np.testing.assert_allclose(dense(load_matrix(file.getvalue(), "a").matrix), A, rtol=1e-15)
