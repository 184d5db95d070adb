"""`multipoint sweep`: error maps for a scenario file or for matrix files, with no browser."""

import argparse
import shutil
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from tqdm import tqdm

from mpcore import DegenerateLevelError, GapWarning, InputError
from mpcore.readers import ChoiceNeeded
from mpcore.readers.limits import check_upload
from multipoint_explorer.compute import pictures, problem, results
from multipoint_explorer.compute.results import Maps
from multipoint_explorer.plots import build, files
from multipoint_explorer.plots.sheet import Sheet
from multipoint_explorer.scenario import scenario_file
from multipoint_explorer.scenario.settings import Scenario, Upload
from multipoint_explorer.scenario.uploads import read_upload

RESULTS = {"maps.npz", "maps.png", f"scenario{scenario_file.SUFFIX}"}
SETTINGS = ("order", "level", "group", "window", "resolution")
COARSE = 3


def sweep(options: argparse.Namespace) -> None:
    out = options.out.resolve()
    _check_destination(out, force=options.force)
    scenario = _scenario(options)
    # The work in progress stands beside the result, and moves into place in one step.
    work = out.with_name(f"{out.name}.partial")
    order, rival = results.map_order(scenario), scenario.opponent == "EC"
    with warnings.catch_warnings(), _executor(options.scheduler) as executor:
        warnings.simplefilter("ignore", GapWarning)  # reported below, for the whole map

        def compute(label: str, resolution: int) -> Maps:
            with tqdm(total=100, desc=label, bar_format="{l_bar}{bar}| {elapsed}") as bar:
                return results.maps(
                    scenario,
                    order,
                    lambda fraction: bar.update(int(100 * fraction) - bar.n),
                    rival=rival,
                    resolution=resolution,
                    executor=executor,
                    checkpoint=work / "solves",
                )

        try:
            if problem.problem(scenario).large:
                (work / "preview.png").write_bytes(_picture(scenario, compute("Coarse", COARSE)))
                print(f"A coarse picture is in {work / 'preview.png'}", file=sys.stderr)
            maps = compute("Maps", scenario.resolution)
        except DegenerateLevelError as error:
            raise InputError(
                f"{error} That is --level {error.group.start} --group {len(error.group)}."
            ) from error
    _publish(scenario, maps, work, out, force=options.force)
    if share := maps.values["gap_fails"].mean():
        print(f"The gap assumption fails on {share:.1%} of the map.", file=sys.stderr)
    print(f"Wrote {', '.join(sorted(RESULTS))} to {options.out}")


def _check_destination(out: Path, *, force: bool) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. --out names a folder.")
    names = {path.name for path in out.iterdir()} if out.exists() else set()
    if names - RESULTS:
        raise InputError(f"{out} holds other files, such as {min(names - RESULTS)}. Choose a new folder.")
    if names and not force:
        raise InputError(f"{out} holds a result already. Add --force to replace it.")


def _upload(role: str, path: Path) -> Upload:
    """FILE, or FILE:VARIABLE for a file with several matrices."""
    stem, _, choice = path.name.rpartition(":")
    file, variable = (path.with_name(stem), choice) if stem and not path.exists() else (path, None)
    check_upload(file.stat().st_size, file.name)
    upload = Upload(role, file.name, file.read_bytes(), variable)
    try:
        for warning in read_upload(upload).warnings:
            print(warning, file=sys.stderr)
    except ChoiceNeeded as error:
        raise InputError(f"{error} Name one as in {file.name}:{error.options[0]}") from error
    return upload


def _scenario(options: argparse.Namespace) -> Scenario:
    first, *rest = options.files
    if len(rest) == 1 or (options.target and not rest):
        raise InputError("Give one scenario file, or the files of H0 and at least two references.")
    if rest:
        roles = [
            ("H0", first),
            *(("G", path) for path in rest),
            *[("target", options.target)][: bool(options.target)],
        ]
        uploads = tuple(_upload(role, path) for role, path in roles)
        scenario_file.check_uploads(uploads)
        scenario = problem.on_matrices(Scenario(uploads=uploads))
    else:
        with first.open("rb") as file:
            scenario, problems = scenario_file.load(file.read(scenario_file.MAX_FILE_BYTES + 1), first.name)
        if problems:  # no one is there to see that a default stood in
            raise InputError(f"{first.name}: {' '.join(problems).replace(' The default is used.', '')}")
    return scenario.changed(
        **{name: value for name in SETTINGS if (value := getattr(options, name)) is not None}
    )


@contextmanager
def _executor(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. In the project\'s folder, run: pip install ".[dask]"'
        ) from error
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        yield client.get_executor(pure=False)


def _picture(scenario: Scenario, maps: Maps) -> bytes:
    plots = pictures.explore_maps(scenario, maps)
    marked = tuple(build.with_marker(plot, scenario.alpha1, scenario.alpha2) for plot in plots)
    return files.render(Sheet(marked, columns=3), "png")


def _publish(scenario: Scenario, maps: Maps, work: Path, out: Path, *, force: bool) -> None:
    fresh, old = work / "result", work / "replaced"
    for folder in (fresh, old):
        shutil.rmtree(folder, ignore_errors=True)
    fresh.mkdir(parents=True)
    np.savez_compressed(fresh / "maps.npz", allow_pickle=False, alpha1=maps.x, alpha2=maps.y, **maps.values)
    (fresh / "maps.png").write_bytes(_picture(scenario, maps))
    (fresh / f"scenario{scenario_file.SUFFIX}").write_bytes(scenario_file.save(scenario))
    _check_destination(out, force=force)
    if out.exists():
        out.rename(old)
    fresh.rename(out)
    (work / "preview.png").unlink(missing_ok=True)
    for folder in (work / "solves", old):
        shutil.rmtree(folder, ignore_errors=True)
    if not any(work.iterdir()):
        work.rmdir()
