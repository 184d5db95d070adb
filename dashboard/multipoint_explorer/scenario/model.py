"""A user's H(θ), from a notebook or from the file that was named when the page was started.

Nothing that a visitor sends reaches `load_model`: a model is no setting, and so is in no link or file.
"""

import codecs
import os
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any
from uuid import uuid4

import numpy as np

from mpcore import Hamiltonian, InputError
from mpcore.parameters import PointError
from mpcore.solvers import Matrix
from multipoint_explorer.scenario.given import InMemory

MOST_PARAMETERS = 64
EXAMPLE = 'H = mpcore.Hamiltonian(f, {"flux": (0, 0.5)})'


class Model(InMemory):
    """`H` is the variable `name` of the `file`, if it came from one."""

    def __init__(self, H: Hamiltonian, file: Path | None = None, name: str = "H") -> None:
        super().__init__()
        self.H, self.file, self.name = H, file, name
        self.varying = [k for k, (low, high) in enumerate(H.box) if low < high]
        if not self.varying:
            raise InputError("The explorer needs a parameter whose range is more than one point.")
        if len(H.names) > MOST_PARAMETERS:
            raise InputError(f"The explorer takes at most {MOST_PARAMETERS} parameters, not {len(H.names)}.")
        # Visits are threads, and many functions set an attribute of a shared object before they read it.
        self._lock = threading.Lock()
        # H, with that lock and the file's lines.
        self.guarded = self.restricted(H.box[:, 0].tolist(), range(len(H.box)))

    def restricted(self, point: Sequence[float], axes: Sequence[int]) -> Hamiltonian:
        """As a function of the parameters with these indices. The others keep their values in `point`."""

        def evaluate(function: Callable[[Any], Matrix], *values: float) -> Matrix:
            moved = dict(zip(axes, values, strict=True))
            return self._call(function, [moved.get(k, value) for k, value in enumerate(point)])

        H = self.H
        return Hamiltonian(
            partial(evaluate, H),
            {H.names[k]: H.box[k] for k in axes},
            overlap=H.overlap,
            observables={name: partial(evaluate, partial(H.observable, name)) for name in H.observables},
            H0=H.H0,
        )

    def for_timing(self) -> Hamiltonian:
        """As `guarded`, but with f itself inside. The plain solver then skips the same checks as on H."""
        H, moves = self.H, self.H.function.has_overlap

        @lru_cache(maxsize=1)  # f and an overlap that moves are asked for in turn
        def pencil(*values: float) -> tuple[Matrix, Matrix | None]:
            return self._call(lambda point: H.function.pencil(np.array(point)), list(values))

        return Hamiltonian(
            lambda *values: pencil(*values)[0],
            dict(zip(H.names, H.box, strict=True)),
            overlap=(lambda *values: pencil(*values)[1]) if moves else H.overlap,
            H0=None if moves else H.H0,
        )

    def _call(self, function: Callable[[Any], Matrix], point: list[float]) -> Matrix:
        try:
            with self._lock:
                return function(point)
        except InputError as error:
            where = _line(error.__cause__, self.file) if error.__cause__ and self.file else ""
            raise PointError(f"{str(error).rstrip('.')}{where and f' ({where})'}.") from error
        except SystemExit as error:
            raise PointError(f"H calls exit() at {self.H.function.place(np.array(point))}.") from error


def split_source(source: str) -> tuple[Path, str]:
    """The file and the variable of "model.py:name". The variable may be left out."""
    file, colon, name = source.rpartition(":")
    has_name = colon and name.isidentifier() and not os.path.isfile(source)
    return (Path(file), name) if has_name else (Path(source), "")


def load_model(source: str) -> Model:
    """Runs the file the first time only, even if it fails."""
    if isinstance(outcome := _load_once(source), str):
        raise InputError(outcome)
    return outcome


@cache
def _load_once(source: str) -> Model | str:
    file, name = split_source(source)
    try:
        variables = _run(file := file.resolve())
        name = name or _only_hamiltonian(variables, file)
        if not isinstance(H := variables.get(name), Hamiltonian):
            found = f"is a {type(H).__name__}" if name in variables else "is not defined"
            raise InputError(f"In {file.name}, {name} {found}. It must be as in {EXAMPLE}.")
        return Model(H, file, name)
    except InputError as error:
        return str(error)


def _only_hamiltonian(variables: dict[str, Any], file: Path) -> str:
    names = [name for name, value in variables.items() if isinstance(value, Hamiltonian)]
    if not names:
        raise InputError(
            f"{file.name} defines no Hamiltonian. It needs a line such as {EXAMPLE}, outside any function "
            'and any `if __name__ == "__main__"`.'
        )
    if len({id(variables[name]) for name in names}) > 1:
        raise InputError(f"{file.name} defines {', '.join(names)}. Name one, as in {file.name}:{names[0]}")
    return names[0]


def _run(file: Path) -> dict[str, Any]:
    """As an import would, so that a block for `__main__` is left out."""
    try:
        data = file.read_bytes()
    except OSError as error:
        raise InputError(f"The model {file.name} cannot be read: {error.strerror}.") from error
    module = ModuleType(f"_model_{uuid4().hex}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module  # dataclasses and pickle look it up there
    sys.path.insert(0, str(file.parent))  # for the modules beside it
    try:
        is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell writes
        code = compile(data.decode("utf-16") if is_utf16 else data, str(file), "exec", dont_inherit=True)
        with _arguments([str(file)]):
            exec(code, vars(module))
    except (Exception, SystemExit) as error:
        what = error.msg if isinstance(error, SyntaxError) else str(error)
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        # Where the function fails at the centre of the box, its own line says more than the last one.
        cause = error.__cause__ if isinstance(error, InputError) else None
        where = (cause and _line(cause, file)) or _line(error, file) or file.name
        raise InputError(f"{where}. {kind}{what}") from error
    return vars(module)


@contextmanager
def _arguments(arguments: list[str]) -> Iterator[None]:
    """A script that parses its command line must not see the server's."""
    before, sys.argv = sys.argv, arguments
    try:
        yield
    finally:
        sys.argv = before


def _line(error: BaseException, file: Path) -> str:
    """The last line of the file on the way to the error, if there is one."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [(frame.lineno, frame.line) for frame in frames if frame.filename == str(file)]
    if isinstance(error, SyntaxError) and error.filename == str(file) and error.lineno:
        lines.append((error.lineno, error.text))
    if not lines:
        return ""
    number, text = lines[-1]
    return f"{file.name}, line {number}" + (f": “{text.strip()[:120]}”" if text else "")
