import gzip
import io
import pickle
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from mpcore.errors import InputError
from mpcore.readers import ChoiceNeeded, limits, load_matrix, load_potential, read_matrix, unpack_zip
from mpcore.solvers.matrices import dense

H = np.array([[2, 1 - 1j, 0, 0], [1 + 1j, 3, 0, 4j], [0, 0, 0, 0], [0, -4j, 0, -1]])
S = sparse.csr_array(H)


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return file.getvalue()


FILES = {
    "npy": saved(np.save, H),
    "npy by columns": saved(np.save, np.asfortranarray(H).astype(">c8")),
    "npy gzipped": gzip.compress(saved(np.save, H), mtime=0),
    "npz": saved(np.savez_compressed, H=H, grid=np.arange(4), size=4, title="model", notes={}),
    "mat": saved(scipy.io.savemat, {"H": H, "n": 4, "title": "model"}),
    "mat version 4": saved(scipy.io.savemat, {"title": "model", "H": H}, format="4"),
    "sparse mat version 4": saved(scipy.io.savemat, {"H": S}, format="4"),
    "sparse mat": saved(scipy.io.savemat, {"run": {"model": {"H": S, "name": "a"}}}),
    "sparse mat packed": saved(scipy.io.savemat, {"v": np.ones(3), "H": S}, do_compression=True),
    "sparse bsr": saved(sparse.save_npz, S.tobsr((2, 1))),
    **{f"sparse {form}": saved(sparse.save_npz, S.asformat(form)) for form in ("csr", "csc", "coo", "dia")},
}


@pytest.mark.parametrize("form", FILES)
def test_formats_are_known_by_content(form):
    matrix = load_matrix(FILES[form], "upload.txt").matrix
    assert isinstance(matrix, sparse.csr_array if "sparse" in form else np.ndarray)
    np.testing.assert_array_equal(dense(matrix), H)


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64, np.float32])
def test_matlab_number_types(dtype):
    A = np.array([[0, 1], [1, 1]], dtype)
    for stored in (A, sparse.csc_array(A)):
        np.testing.assert_array_equal(
            dense(load_matrix(saved(scipy.io.savemat, {"A": stored}), "a").matrix), A
        )


def test_several_matrices_need_a_choice():
    cell = np.empty(2, object)
    cell[:] = [2 * H, 3 * S]
    runs = np.array([(4 * H,), (5 * H,)], dtype=[("G", object)])
    files = {
        saved(np.savez, H0=H, G=2 * H): ["H0", "G"],
        saved(scipy.io.savemat, {"P": {"A": S}, "c": cell, "r": runs}): [
            "P.A",
            "c{1}",
            "c{2}",
            "r(1).G",
            "r(2).G",
        ],
    }
    for data, options in files.items():
        for variable in (None, "absent"):
            with pytest.raises(ChoiceNeeded) as caught:
                load_matrix(data, "a", variable)
            assert caught.value.options == options
        for factor, option in enumerate(options, 1):
            loaded = load_matrix(data, "a", option)
            assert loaded.variable == option
            np.testing.assert_array_equal(dense(loaded.matrix), factor * H)


def test_the_explicit_zeros_of_a_suitesparse_problem_are_no_rival():
    data = saved(scipy.io.savemat, {"Problem": {"A": S, "Zeros": sparse.eye_array(4)}})
    assert load_matrix(data, "a.mat").variable == "Problem.A"


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(384) + b"\x89HDF", "damaged"),
        (b"\x89HDF\r\n\x1a\n" + bytes(100), "HDF5"),
        (pickle.dumps(H), "pickle"),
        (saved(np.save, np.array([{}])), "pickled"),
        (saved(np.savez, H=S), "save_npz"),
        (saved(np.save, np.ones((2, 3))), r"shape is \(2, 3\)"),
        (saved(np.save, np.array([["a", "b"], ["b", "a"]])), "must hold numbers"),
        (saved(np.save, np.diag([1, np.nan])), "row 2, column 2 holds nan"),
        (saved(np.savez, a=np.ones(3), b=np.ones((2, 3))), "no square matrix"),
        (zipped({"xl/workbook.xml": b"<a/>"}), "spreadsheet"),
        (zipped({"a.npy": FILES["npy"]}, zipfile.ZIP_BZIP2), "plain zip"),
        (bytes(range(256)), "neither text"),
        (b"", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(data, words):
    with pytest.raises(InputError, match=words):
        load_matrix(data, "a")


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        read_matrix(tmp_path / "absent.npy")


def sparse_npz(**changes):
    parts = {"format": b"csr", "shape": (4, 4), "data": S.data, "indices": S.indices, "indptr": S.indptr}
    return saved(np.savez, **parts | changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"indices": S.indices + 10**6},
        {"indices": S.indices - 1},
        {"indices": S.indices + 0.5},
        {"indices": S.indices[:2]},
        {"indptr": [0, 5, 2, 5, 7]},
        {"indptr": [0, 10**6, 5, 5, 7]},
        {"indptr": [0, 7]},
        {"format": b"coo"},
        {"format": b"bsr", "data": np.ones((7, 3, 3))},
    ],
)
def test_wrong_sparse_indices_are_refused(changes):
    with pytest.raises(InputError, match="damaged"):
        load_matrix(sparse_npz(**changes), "a.npz")


def npy_claiming(n):
    header = {"descr": "<f8", "fortran_order": False, "shape": (n, n)}
    return saved(np.lib.format.write_array_header_1_0, header) + bytes(64)


def mat_claiming(value, n):
    data = saved(scipy.io.savemat, {"H": value})
    return data[:160] + struct.pack("<ii", n, n) + data[168:]


def mat_packed(payload):
    packed = zlib.compress(payload)
    return FILES["mat"][:128] + struct.pack("<II", 15, len(packed)) + packed


def zip_understating_its_size():
    data = bytearray(zipped({"a.npy": bytes(2**25)}))
    struct.pack_into("<I", data, data.rindex(b"PK\1\2") + 24, 100)
    return bytes(data)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: npy_claiming(3000), "truncated"),
        (lambda: zipped({"a.npy": npy_claiming(10**9)}), "truncated"),
        (lambda: sparse_npz(shape=(10**9, 10**9)), "limit"),
        (lambda: mat_claiming(H, 10**9), "limit"),
        (lambda: mat_claiming(H, 3000), "damaged"),
        (lambda: mat_claiming(S, 10**9), "limit"),
        (lambda: struct.pack("<5I", 0, 10**9, 10**9, 0, 2) + b"H\0", "truncated"),
        (lambda: gzip.compress(bytes(2**25)), "unpacks to more"),
        (lambda: zipped({"a.npy": bytes(2**25)}), "unpacks to more"),
        (zip_understating_its_size, "damaged"),
        (lambda: mat_packed(struct.pack("<II", 14, 2**25) + bytes(2**25)), "unpacks to more"),
        (lambda: mat_packed(struct.pack("<II", 14, 64) + bytes(2**25)), "damaged"),
        (lambda: bytes(2**20 + 1), "larger than the limit"),
    ],
)
def test_huge_claims_are_refused_before_allocating(monkeypatch, make, words):
    monkeypatch.setattr(limits, "MAX_UPLOAD_BYTES", 2**20)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    data = make()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=words):
            load_matrix(data, "a")
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


def test_deep_structs_are_refused():
    value = H
    for _ in range(limits.MAX_NESTING + 1):
        value = {"a": value}
    with pytest.raises(InputError, match="nested"):
        load_matrix(saved(scipy.io.savemat, {"a": value}), "a.mat")


def test_unpack_zip(monkeypatch):
    members = {"scenario.json": b"{}", "uploads/H0.mtx": b"1" * 1000}
    data = zipped({"uploads/": b"", **members})
    assert unpack_zip(data, "a.zip") == members
    with pytest.raises(InputError, match="not a zip"):
        unpack_zip(data[:-30], "a.zip")
    monkeypatch.setattr(limits, "MAX_MEMBERS", 2)
    with pytest.raises(InputError, match="more files"):
        unpack_zip(data, "a.zip")


@settings(max_examples=200)
@given(st.sampled_from(list(FILES)), st.floats(0, 1))
def test_a_cut_file_is_refused_or_still_right(form, share):
    try:
        matrix = load_matrix(FILES[form][: int(share * len(FILES[form]))], "a").matrix
    except InputError as error:
        assert str(error)
    else:
        np.testing.assert_array_equal(dense(matrix), H)


@settings(max_examples=400)
@given(st.sampled_from(list(FILES)), st.integers(0, 10**6))
def test_a_damaged_file_gives_a_hermitian_matrix_or_our_error(form, seed):
    rng = np.random.default_rng(seed)
    data = np.frombuffer(FILES[form], np.uint8).copy()
    data[rng.integers(len(data), size=2)] = rng.choice([0, 1, 5, 14, 127, 255], size=2)
    try:
        load_potential(data.tobytes(), "a")
    except InputError as error:
        assert str(error)
    try:
        matrix = sparse.csr_array(load_matrix(data.tobytes(), "a").matrix)
    except InputError:
        return
    matrix.check_format(full_check=True)
    assert (matrix != matrix.conj().T).nnz == 0
