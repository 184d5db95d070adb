"""The numeric arrays of an HDF5 file, which is what MATLAB writes for version 7.3.

A damaged file can crash the HDF5 library, so h5py runs in a process of its own: see `hdf5_worker.py`.
"""

import json
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from mpcore.errors import InputError
from mpcore.readers import limits
from mpcore.readers.numpy_files import read_npy
from mpcore.readers.stored import Stored, damaged, expand_pointers, from_coordinates
from mpcore.solvers.matrices import Array, Matrix

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
# It finds its packages where this process does.
_START = "import runpy, sys; sys.path[:] = sys.argv[2:]; runpy.run_path(sys.argv[1], run_name='__main__')"


@contextmanager
def hdf5_contents(
    data: bytes, name: str, budget: limits.Budget, *, is_matlab: bool
) -> Iterator[dict[str, Stored]]:
    """The arrays by the names that MATLAB would use. They can be loaded until the context ends."""
    if find_spec("h5py") is None:
        raise InputError(f"{name} is an HDF5 file. Install h5py to read it.")
    command = [sys.executable, "-P", "-c", _START, str(Path(__file__).with_name("hdf5_worker.py")), *sys.path]
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    try:
        yield _Client(process, name, budget, is_matlab).arrays(data)
    finally:
        process.kill()
        with suppress(OSError), process:  # closes the pipes, and waits
            pass


class _Client:
    def __init__(self, process: Any, name: str, budget: limits.Budget, is_matlab: bool) -> None:
        self.process, self.name, self.budget, self.is_matlab = process, name, budget, is_matlab

    def arrays(self, data: bytes) -> dict[str, Stored]:
        bounds = {
            "variables": limits.MAX_MEMBERS,
            "depth": limits.MAX_NESTING,
            "entries": limits.MAX_ENTRIES,
            "chunks": limits.MAX_CHUNKS,
            "bytes": limits.MAX_UNPACKED_BYTES - self.budget.spent,
        }
        reply, _ = self.ask(data, is_matlab=self.is_matlab, limits=bounds)
        arrays = {}
        for path, array in reply["arrays"].items():
            shape, parts = tuple(array["shape"]), array["parts"]
            if array["kind"] == "sparse":
                arrays[path] = Stored(shape, True, partial(self.sparse, parts, shape[0]))
            elif array["kind"] == "dense":
                arrays[path] = Stored(
                    shape[::-1] if self.is_matlab else shape, False, partial(self.dense, parts)
                )
            else:
                arrays[path] = Stored((), False, partial(self.refuse_outside, path), elsewhere=True)
        return arrays

    def dense(self, parts: dict[str, int]) -> Array:
        values = self.numbers(parts["data"])
        return values.T if self.is_matlab else values  # MATLAB stores column by column.

    def sparse(self, parts: dict[str, int], n: int) -> Matrix:
        """Compressed columns: `jc` points into `ir` and `data`, which a matrix of zeros lacks."""
        loaded = {key: self.numbers(place).ravel() for key, place in parts.items()}
        rows, values = loaded.get("ir", np.zeros(0, int)), loaded.get("data", np.zeros(0))
        columns = expand_pointers(loaded["jc"], n, len(rows), self.name)
        return from_coordinates(values[: len(columns)], rows[: len(columns)], columns, n, self.name)

    def numbers(self, place: int) -> Array:
        _, data = self.ask(part=place)
        return read_npy(data, self.name)

    def ask(self, data: bytes = b"", **request: Any) -> tuple[dict[str, Any], bytes]:
        watchdog = threading.Timer(limits.MAX_HDF5_SECONDS, self.process.kill)
        watchdog.start()
        try:
            self.process.stdin.write(json.dumps({"size": len(data), **request}).encode() + b"\n")
            self.process.stdin.write(data)
            self.process.stdin.flush()
            reply = json.loads(self.process.stdout.readline())
            answer = self.process.stdout.read(reply["size"])
        except (OSError, ValueError):  # It has ended.
            self.refuse("damage")
        finally:
            watchdog.cancel()
        self.budget.spend(reply["spent"])
        if "refusal" in reply:
            self.refuse(reply["refusal"])
        return reply, answer

    def refuse(self, cause: str) -> NoReturn:
        problems = {
            "variables": f"has more variables, fields and cells than the limit of {limits.MAX_MEMBERS:,}, "
            f"or they are nested more than {limits.MAX_NESTING} deep. Save the matrix in a file of its own",
            "entries": f"has more entries than the limit of {limits.MAX_ENTRIES:,}",
            "chunks": f"has an array in more chunks than the limit of {limits.MAX_CHUNKS:,}",
            "filter": "is compressed in an unusual way. Save it with gzip or no compression",
        }
        if cause in problems:
            raise InputError(f"{self.name} {problems[cause]}.")
        raise damaged(self.name, "its HDF5 contents cannot be read")

    def refuse_outside(self, path: str) -> NoReturn:
        raise InputError(
            f"{path} in {self.name} is an external link, external storage or a virtual dataset, "
            "and other files are never opened. Save the numbers in the file itself."
        )
