"""The emulator's file: which arrays it holds, and the checks that they fit together."""

from pathlib import Path
from typing import Any

import numpy as np

from mpcore.emulator import archive
from mpcore.emulator.problem import MAX_PARAMETERS
from mpcore.emulator.training import MAX_BUDGET
from mpcore.errors import InputError
from mpcore.solvers.matrices import Array

FORMAT, VERSION = "multipoint-emulator", 1
REAL, COMPLEX, WHOLE, FLAG, TEXT = "f", "fc", "i", "b", "U"
# Each array's kind of entries, and its axes. The first use of a letter fixes its size.
LAYOUT: dict[str, tuple[str, tuple[str | int, ...]]] = {
    "box": (REAL, ("p", 2)),
    "tol": (REAL, ()),
    "checked": (REAL, ("c", "p")),
    "bounds": (REAL, ("c",)),
    "basis": (COMPLEX, ("r", "N")),
    "names": (TEXT, ("o",)),
    "observables": (COMPLEX, ("o", "r", "r")),
    "levels": (WHOLE, (2,)),
    "mu": (REAL, ()),
    "counted": (FLAG, ()),
    "images": (COMPLEX, ("p + 2", "r", "q")),
    "noise": (REAL, ("p + 2",)),
    "ranges": (REAL, ("p", 2)),
    "nodes": (REAL, ("n", "p")),
    "anchors": (COMPLEX, ("n", "m", "r")),
    "neighbours": (REAL, ("n", 2)),
    "sums": (REAL, ("s",)),
}


def write(path: Path, arrays: dict[str, Any]) -> None:
    archive.write(path, {"format": FORMAT, "version": VERSION} | {key: arrays[key] for key in LAYOUT})


def read(path: Path, max_bytes: int) -> dict[str, Array]:
    arrays = archive.read(path, max_bytes)
    label, version = (_single(arrays.get(key)) for key in ("format", "version"))
    if label != FORMAT or not isinstance(version, int):
        raise InputError(f"{path.name} is no emulator file.")
    if version != VERSION:
        raise InputError(f"{path.name} has the format version {version}, but this release reads {VERSION}.")
    if fault := _fault(arrays):
        raise InputError(f"{path.name} is damaged: {fault}.")
    return arrays


def _single(array: Array | None) -> Any:
    return None if array is None or array.ndim else array.item()


def _fault(arrays: dict[str, Array]) -> str | None:
    sizes: dict[str | int, int] = {2: 2}
    for key, (kinds, axes) in LAYOUT.items():
        if (array := arrays.get(key)) is None:
            return f"it lacks {key!r}"
        if array.dtype.kind not in kinds or array.ndim != len(axes):
            return f"{key!r} has the type {array.dtype} and the shape {array.shape}"
        if array.shape != tuple(map(sizes.setdefault, axes, array.shape)):
            return f"the shape {array.shape} of {key!r} does not fit the other arrays"
        if kinds in (REAL, COMPLEX):
            if array.real.itemsize != 8:
                return f"{key!r} is not in double precision"
            # A level at the end of the spectrum has its neighbour at infinity.
            if np.isnan(array).any() or (key != "neighbours" and np.isinf(array).any()):
                return f"{key!r} is not finite"
    start, stop = arrays["levels"].tolist()
    p, n, m, r, N = (sizes[axis] for axis in "pnmrN")
    rules = {
        "the number of parameters": 1 <= p <= MAX_PARAMETERS and sizes["p + 2"] == p + 2,
        "the number of nodes": 1 <= n <= MAX_BUDGET and sizes["s"] in (0, n),
        "the choice of levels": 0 <= start < stop <= N and stop - start == m,
        "the size of the basis": (stop if sizes["s"] else m) <= r <= min(N, sizes["q"]),
        "the allowance for rounding": (arrays["noise"] >= 0).all(),
        "an interval": all((np.diff(arrays[key]) >= 0).all() for key in ("box", "ranges")),
    }
    return next((f"{what} is impossible" for what, holds in rules.items() if not holds), None)
