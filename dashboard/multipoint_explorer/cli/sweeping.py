"""`multipoint sweep`: error maps for a scenario file or for matrix files, with no browser."""

import argparse
import shutil
import sys
import warnings
from pathlib import Path

import numpy as np
from tqdm import tqdm

from mpcore import GapWarning, InputError, InputWarning
from mpcore.storage import atomic_write
from multipoint_explorer.cli.inputs import cluster_executor, matrix_upload
from multipoint_explorer.cli.outputs import contents, remove_if_empty
from multipoint_explorer.compute import pictures, problem, results
from multipoint_explorer.compute.results import Maps
from multipoint_explorer.plots import build, files
from multipoint_explorer.plots.sheet import Sheet
from multipoint_explorer.scenario import scenario_file
from multipoint_explorer.scenario.kinds import ENERGY
from multipoint_explorer.scenario.settings import Scenario

RESULTS = {"maps.npz", "maps.png", f"scenario{scenario_file.SUFFIX}"}
SETTINGS = ("order", "level", "group", "window", "resolution", "solver")
COARSE = 3  # pixels a side of a large problem's first picture


def sweep(options: argparse.Namespace) -> None:
    out = options.out.resolve()
    _check_destination(out, force=options.force)
    scenario = _scenario(options)
    # The work in progress stands beside the result, and moves into place in one step.
    work = out.with_name(f"{out.name}.partial")
    order, continuation = results.map_order(scenario), scenario.opponent == "EC"
    with warnings.catch_warnings(), cluster_executor(options.scheduler) as executor:
        warnings.simplefilter("ignore", GapWarning)  # reported below, for the whole map
        warnings.simplefilter("ignore", InputWarning)  # likewise, in the command's own words

        def compute(label: str, resolution: int) -> Maps:
            with tqdm(total=100, desc=label, bar_format="{l_bar}{bar}| {elapsed}") as bar:
                return results.maps(
                    scenario,
                    order,
                    lambda fraction: bar.update(int(100 * fraction) - bar.n),
                    continuation=continuation,
                    resolution=resolution,
                    executor=executor,
                    checkpoint=work / "solves",
                )

        if problem.FAR_FROM_SCALE in problem.cautions(scenario):
            print(f"{problem.FAR_FROM_SCALE} Add --mu auto.", file=sys.stderr)
        if problem.problem(scenario).large:
            _write(work / "preview.png", _picture(scenario, compute("Coarse", COARSE)))
            print(f"A coarse picture is in {work / 'preview.png'}", file=sys.stderr)
        maps = compute("Maps", scenario.resolution)
    _publish(scenario, maps, work, out, force=options.force)
    if share := maps.values["gap_fails"].mean():
        print(f"The gap assumption fails on {share:.1%} of the map.", file=sys.stderr)
    if affected := [key.removeprefix("rounding/") for key in maps.values if key.startswith("rounding/")]:
        print(
            f"Rounding errors affect {', '.join(affected)}. The masks rounding/… say where.", file=sys.stderr
        )
    print(f"Wrote {', '.join(sorted(RESULTS))} to {options.out}")


def _check_destination(out: Path, *, force: bool) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. --out names a folder.")
    names = contents(out)
    if names - RESULTS:
        raise InputError(f"{out} holds other files, such as {min(names - RESULTS)}. Choose a new folder.")
    if names and not force:
        raise InputError(f"{out} holds a result already. Add --force to replace it.")


def _scenario(options: argparse.Namespace) -> Scenario:
    first, *references = options.files
    further = [(role, path) for role in ("target", "overlap") if (path := getattr(options, role))]
    if len(references) == 1 or (further and not references):
        raise InputError("Give one scenario file, or the files of H0 and at least two references.")
    if options.near is not None and options.level is not None:
        raise InputError("Give either --level or --near, not both.")
    if references:
        roles = [("H0", first), *(("G", path) for path in references), *further]
        uploads = tuple(matrix_upload(role, path) for role, path in roles)
        scenario_file.check_uploads(uploads)
        matrices = Scenario(problem="matrices", uploads=uploads)
        scenario = problem.on_matrices(matrices.changed(mu=options.mu or "default"))
    else:
        with first.open("rb") as file:
            scenario, problems = scenario_file.load(file.read(scenario_file.MAX_FILE_BYTES + 1), first.name)
        if problems:  # refused, since nobody watches a batch job to see that a default was used
            raise InputError(f"{first.name}: {' '.join(problems).replace(' The default is used.', '')}")
        scenario = problem.with_mu(scenario, options.mu or scenario.mu)
    chosen = {name: value for name in SETTINGS if (value := getattr(options, name)) is not None}
    scenario = scenario.changed(**chosen)
    if options.near is not None:
        scenario = problem.near_energy(scenario, ENERGY.check(options.near))
        print(f"The level nearest to {options.near} is level {scenario.level}.", file=sys.stderr)
    return scenario


def _picture(scenario: Scenario, maps: Maps) -> bytes:
    plots = pictures.explore_maps(scenario, maps)
    marked = tuple(build.with_marker(plot, scenario.alpha1, scenario.alpha2) for plot in plots)
    return files.render(Sheet(marked, columns=3), "png")


def _write(path: Path, content: bytes) -> None:
    with atomic_write(path) as file:
        file.write(content)


def _publish(scenario: Scenario, maps: Maps, work: Path, out: Path, *, force: bool) -> None:
    """Write the result inside `work`, move it to `out`, and remove the checkpoint."""
    fresh, old = work / "result", work / "replaced"
    for folder in (fresh, old):
        shutil.rmtree(folder, ignore_errors=True)
    fresh.mkdir(parents=True)
    with atomic_write(fresh / "maps.npz") as file:
        np.savez_compressed(file, allow_pickle=False, alpha1=maps.x, alpha2=maps.y, **maps.values)
    _write(fresh / "maps.png", _picture(scenario, maps))
    _write(fresh / f"scenario{scenario_file.SUFFIX}", scenario_file.save(scenario))
    _check_destination(out, force=force)
    if out.exists():
        out.rename(old)
    fresh.rename(out)
    (work / "preview.png").unlink(missing_ok=True)
    for folder in (work / "solves", old):
        shutil.rmtree(folder, ignore_errors=True)
    remove_if_empty(work)
