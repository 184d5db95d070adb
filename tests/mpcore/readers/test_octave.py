"""Files as Octave and Julia's JLD2 write them."""

import io

import h5py
import numpy as np
import pytest

from mpcore import InputError
from mpcore.readers import ChoiceNeeded, load_matrix, load_potential
from mpcore.solvers import dense

COMPLEX = np.array([[1, 2j], [-2j, 5]])


def variable(name, kind, body="", **fields):
    header = "".join(f"# {key}: {value}\n" for key, value in {"name": name, "type": kind, **fields}.items())
    return f"{header}{body}\n\n\n"


def saved(*variables):
    return ("# Created by Octave\n" + "".join(variables)).encode()


def square(n):
    return {"rows": n, "columns": n}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (variable("A", "sparse matrix", "1 1 7\n2 2 8", nnz=2, **square(4)), np.diag([7, 8, 0, 0])),
        (variable("A", "sparse matrix", nnz=0, **square(2)), np.zeros((2, 2))),
        (variable("A", "diagonal matrix", "4\n5\n6", **square(3)), np.diag([4, 5, 6])),
        (variable("A", "global complex matrix", " (1,0) (0,2)\n (-0,-2) (5,0)", **square(2)), COMPLEX),
        (variable("A", "int32 matrix", " 2 2\n 1\n 2\n 2\n 5", ndims=2), abs(COMPLEX)),
        (
            variable(
                "A",
                "sparse complex matrix",
                "1 1 (1,0)\n2 1 (0,-2)\n1 2 (0,2)\n2 2 (5,0)",
                nnz=4,
                **square(2),
            ),
            COMPLEX,
        ),
    ],
)
def test_the_header_is_believed(text, expected):
    data = saved(variable("n", "scalar", "3"), text, variable("s", "string", "1 2", elements=1, length=3))
    for form in (data, data.replace(b"\n", b"\r\n")):
        loaded = load_matrix(form, "a.mat")
        np.testing.assert_array_equal(dense(loaded.matrix), expected)
        assert loaded.variable == "A" and not loaded.warnings


def test_variables_are_offered_by_name():
    data = saved(
        variable("H0", "sparse matrix", "1 1 3\n2 2 4", nnz=2, **square(2)),
        variable("model", "scalar struct", " 1 1\n# length: 1", ndims=2),
        variable("terms", "cell", rows=1, columns=1),
        variable("<cell-element>", "matrix", " 0 1\n 1 0", **square(2)),
        variable("V", "sparse matrix", "2 1 -1\n1 2 -1", nnz=2, **square(2)),
    )
    with pytest.raises(ChoiceNeeded) as caught:
        load_matrix(data, "a.mat")
    assert caught.value.options == ["H0", "model.terms{1}", "V"]
    read = [dense(load_matrix(data, "a.mat", name).matrix).tolist() for name in caught.value.options]
    assert read == [[[3, 0], [0, 4]], [[0, 1], [1, 0]], [[0, -1], [-1, 0]]]


@pytest.mark.parametrize(
    "x",
    [
        variable("x", "matrix", " 0\n 0.1\n 0.2\n 0.3", rows=4, columns=1),
        variable("x", "double_range", "# base, limit, increment\n0 0.3 0.1"),
    ],
)
def test_x_and_V_are_two_variables(x):
    V = load_potential(saved(variable("V", "matrix", " 5 7 6 5", rows=1, columns=4), x), "v.mat")
    assert V.x == pytest.approx([0, 0.1, 0.2, 0.3]) and V.values.tolist() == [5, 7, 6, 5]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (variable("A", "matrix", " 1 2", **square(2)), "line 2.*announces 4 entries, but 2 follow"),
        (variable("A", "matrix", " 1 2\n 2 x", **square(2)), "“x”, which is not a number"),
        (variable("A", "sparse matrix", "3 3 1", nnz=1, **square(2)), "outside its rows"),
        (variable("A", "matrix", " 1", **square(10**9)), "limit"),
        (variable("A", "matrix", " 1"), "does not state its “rows”"),
    ],
)
def test_a_variable_that_belies_its_header(text, words):
    with pytest.raises(InputError, match=words):
        load_matrix(saved(text), "a.mat")


def pairs(A, names):
    return np.rec.fromarrays([A.real, A.imag], names=names)


def test_octave_stores_hdf5_by_columns():
    file = io.BytesIO()
    with h5py.File(file, "w") as root:
        for name, kind in (("C", "complex matrix"), ("S", "sparse complex matrix"), ("s", "string")):
            root.create_group(name).attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
            root[f"{name}/type"] = np.bytes_(kind)
        root["C/value"], root["s/value"] = pairs(COMPLEX.T, "real,imag"), np.ones((2, 2), np.int8)
        parts = {"nr": 2, "nc": 2, "cidx": [[0], [2], [4]], "ridx": [[0], [1], [0], [1]]}
        root.create_group("S/value").update(parts, data=pairs(COMPLEX.T.reshape(4, 1), "real,imag"))
    with pytest.raises(ChoiceNeeded) as caught:
        load_matrix(file.getvalue(), "a.h5")
    assert caught.value.options == ["C", "S"]
    for name in ("C", "S", "C.value"):
        np.testing.assert_array_equal(dense(load_matrix(file.getvalue(), "a.h5", name).matrix), COMPLEX)


@pytest.mark.parametrize(
    ("block", "size", "stored"),
    [(b"HDF5-based Julia Data Format, version 0.1.1", 512, COMPLEX.T), (b"My notes", 2048, COMPLEX)],
)
def test_hdf5_after_a_user_block(block, size, stored, tmp_path):
    with h5py.File(tmp_path / "a", "w", userblock_size=size) as root:
        root["H"] = pairs(stored, "re,im")
    data = block + (tmp_path / "a").read_bytes()[len(block) :]
    np.testing.assert_array_equal(load_matrix(data, "a.jld2").matrix, COMPLEX)


def matrix(name, entry):
    return variable(name, "matrix", f" {entry} 0\n 0 {entry}", **square(2))


def handle(name, *captured):
    length = f"\n# length: {len(captured)}\n" if captured else ""
    return variable(name, "function handle", "@<anonymous>\n@(x) H * x" + length + "".join(captured))


def string(text):
    return variable("t", "string", text, elements=1, length=len(text.encode()))


@pytest.mark.parametrize(
    "other",
    [
        handle("f"),
        handle("f", matrix("H", 9)),
        handle("g", handle("f", matrix("H", 9)), matrix("H", 8)),
        handle("f", variable("c", "cell", matrix("<cell-element>", 9), rows=1, columns=1), matrix("G", 8)),
        variable("s", "scalar struct", " 1 1\n# length: 1\n" + handle("f", matrix("H", 9)), ndims=2),
        string("ψ, λ, μ and ε\n" + matrix("H", 9)),
        string("ψψψψψψψψψψψψ"),
        string(""),
    ],
)
def test_what_a_handle_or_a_string_holds_is_no_variable(other):
    data = saved(matrix("H", 1), other, matrix("G", 2))
    with pytest.raises(ChoiceNeeded) as question:
        load_matrix(data, "a.txt")
    assert question.value.options == ["H", "G"]
    assert [load_matrix(data, "a.txt", name).matrix[0, 0] for name in "HG"] == [1, 2]


def test_members_keep_their_owner_after_a_handle_and_in_an_object():
    cell = variable(
        "c", "cell", handle("<cell-element>", matrix("H", 9)) + matrix("<cell-element>", 3), rows=1, columns=2
    )
    field = variable("H", "cell", matrix("<cell-element>", 7), rows=1, columns=1)
    data = saved(cell, variable("o", "class", field, classname="model", length=1))
    assert [load_matrix(data, "a.txt", name).matrix[0, 0] for name in ("c{2}", "o.H{1}")] == [3, 7]
