"""`multipoint train`: train an emulator on matrices from files, and save it."""

import argparse
import warnings
from pathlib import Path
from typing import Any

from mpcore import ConvergenceError, DegenerateLevelError, InputError
from mpcore.emulator import Emulator
from multipoint_explorer.cli.inputs import cluster_executor, matrix_upload
from multipoint_explorer.cli.outputs import remove_if_empty
from multipoint_explorer.scenario.uploads import read_upload


def train(options: argparse.Namespace) -> None:
    out = options.out
    _check_destination(out, force=options.force)
    if len(options.box) != len(options.terms):
        raise InputError(f"Give --box LOW HIGH once for each of the {len(options.terms)} file(s) after H0.")
    if options.group < 1 or (options.near is not None and options.group > 1):
        raise InputError("--group counts one or more levels from --level on, and does not go with --near.")
    names = [name for name, _ in options.observable]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two observables have the name {repeated[0]!r}. Give each its own.")
    H0, terms = _matrix(options.H0), [_matrix(path) for path in options.terms]
    overlap = _matrix(options.overlap) if options.overlap else None
    observables = {name: _matrix(Path(path)) for name, path in options.observable}
    # A checkpoint beside the output is kept until training converges, so that the same command resumes.
    work = out.with_name(f"{out.name}.partial")
    earlier = set(work.glob("*.solve"))
    with warnings.catch_warnings(), cluster_executor(options.scheduler) as executor:
        warnings.filterwarnings("ignore", "After .* solves", RuntimeWarning)  # reported below
        try:
            model = Emulator.train(
                H0,
                terms,
                options.box,
                options.tol,
                level=range(options.level, options.level + options.group),
                near=options.near,
                overlap=overlap,
                mu="auto",
                solver=options.solver,
                observables=observables,
                budget=options.budget,
                batch=options.batch,
                executor=executor,
                checkpoint=work,
            )
        except DegenerateLevelError:
            _discard(work, keep=earlier)
            raise
        finally:
            remove_if_empty(work)
    _check_destination(out, force=options.force)
    model.save(out)
    if not model.converged:
        raise ConvergenceError(
            f"{model.summary} Wrote that model to {out}. Its solves stay in {work}, so a run with --force "
            "and a larger --budget goes on from them."
        )
    _discard(work, keep=set())
    print(f"{model.summary} Wrote {out}")


def _matrix(path: Path) -> Any:
    return read_upload(matrix_upload("G", path)).matrix


def _check_destination(out: Path, *, force: bool) -> None:
    if out.is_dir():
        raise InputError(f"{out} is a folder. --out names a file.")
    if out.exists() and not force:
        raise InputError(f"{out} exists already. Add --force to replace it.")


def _discard(work: Path, *, keep: set[Path]) -> None:
    """Delete the checkpoint's solves, except those to `keep`, and the folder if that leaves it empty."""
    temporary = work.glob(".*.partial")  # of a run that was killed as it wrote
    for path in {*work.glob("*.solve"), *temporary} - keep:
        path.unlink()
    remove_if_empty(work)
