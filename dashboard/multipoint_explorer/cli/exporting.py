"""`multipoint export`: the home screen, a user's model or the course, as one HTML file."""

import argparse
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

from tqdm import tqdm

from mpcore import GapWarning, InputError, RoundingWarning
from mpcore.progress import Progress
from mpcore.storage import atomic_write
from multipoint_explorer.compute import problem
from multipoint_explorer.compute.model import opening
from multipoint_explorer.lessons.course import load_course
from multipoint_explorer.scenario import links, scenario_file
from multipoint_explorer.scenario.model import load_model, split_source
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.snapshot.course import course_file
from multipoint_explorer.snapshot.document import snapshot
from multipoint_explorer.snapshot.model import ORDERS, RESOLUTION, model_file
from multipoint_explorer.snapshot.stops import choose_stops

SMALLEST_MB = 2  # BokehJS alone is over one
SNAPSHOT_MB, COURSE_MB = 15, 25  # the limits by default
ONLY_FOR_SNAPSHOTS = ("spacings", "orders", "positions", "resolution")


def export(options: argparse.Namespace) -> None:
    is_model = _is_model(options.scenario)
    default_mb = COURSE_MB if options.course or is_model else SNAPSHOT_MB
    max_mb = default_mb if options.max_mb is None else options.max_mb
    if not max_mb >= SMALLEST_MB:
        raise InputError(f"--max-mb must be at least {SMALLEST_MB}, not {max_mb:g}.")
    make = _course(options) if options.course else _model(options) if is_model else _snapshot(options)
    with (
        _output_file(options.out, force=options.force) as file,
        warnings.catch_warnings(),
        ExitStack() as bars,
    ):
        for category in (GapWarning, RoundingWarning):  # the file marks both
            warnings.simplefilter("ignore", category)

        def bar(name: str) -> Progress:
            bars.close()
            shown = bars.enter_context(tqdm(total=100, desc=name, bar_format="{l_bar}{bar}| {elapsed}"))
            return lambda fraction: shown.update(round(100 * fraction) - shown.n)

        size = file.write(make(most_bytes=1e6 * max_mb, dark=options.dark, bar=bar))
    print(f"Wrote {options.out} ({size / 1e6:.1f} MB)")


def _course(options: argparse.Namespace) -> Callable[..., bytes]:
    given = [f"--{name}" for name in ONLY_FOR_SNAPSHOTS if getattr(options, name) is not None]
    if options.scenario or given:
        what = given[0] if given else "scenario"
        raise InputError(f"--course takes no {what}: each lesson's file sets its own scene and stops.")
    return partial(course_file, load_course())


def _is_model(source: str | None) -> bool:
    """A link is never code, whatever it ends in."""
    if source is None:
        return False
    file = split_source(source)[0]
    return file.suffix.lower() == ".py" and (os.path.isfile(file) or not _is_link(source))


def _is_link(source: str) -> bool:
    return "=" in source or source.startswith(("http://", "https://"))


def _model(options: argparse.Namespace) -> Callable[..., bytes]:
    if given := [name for name in ("spacings", "positions") if getattr(options, name) is not None]:
        raise InputError(f"A model takes no --{given[0]}: its sliders stop at even steps of their ranges.")
    scenario = opening(load_model(options.scenario)).changed(resolution=options.resolution or RESOLUTION)
    orders = [scenario.changed(order=order).order for order in options.orders or ORDERS]
    return partial(
        model_file, scenario.changed(order=scenario.order if scenario.order in orders else orders[0]), orders
    )


def _snapshot(options: argparse.Namespace) -> Callable[..., bytes]:
    scenario = _scenario(options.scenario)
    if options.resolution is not None:
        scenario = scenario.changed(resolution=options.resolution)
    built = problem.problem(scenario)
    for warning in built.warnings:
        print(warning, file=sys.stderr)
    asked = {"spacings": options.spacings, "orders": options.orders, "positions": options.positions}
    return partial(snapshot, scenario, choose_stops(scenario, large=built.large, **asked))


def _scenario(source: str | None) -> Scenario:
    """A link is only read, never opened."""
    if source is None:
        return Scenario()
    if _is_link(source) and not os.path.isfile(source):  # unlike Path's, it takes a name of any length
        address, _, query = source.strip().partition("#")[0].partition("?")
        query = query if "://" in address or query else address
        name = "The link"
        scenario, problems = links.from_settings(links.parse_query(query))
    else:
        name = Path(source).name
        with open(source, "rb") as file:
            scenario, problems = scenario_file.load(file.read(scenario_file.MAX_FILE_BYTES + 1), name)
    if problems:  # no one is there to see that a default stood in
        said = " ".join(problems).replace(" The default is used.", "")
        raise InputError(f"{name}: {said.replace('The default is shown instead; ask', 'Ask')}")
    return scenario


@contextmanager
def _output_file(out: Path, *, force: bool) -> Iterator[BinaryIO]:
    """Writes `out` atomically. Unless `force`, it must not exist: neither before the work nor after it."""

    def check() -> None:
        if out.is_dir():
            raise InputError(f"{out} is a folder. --out names a file, such as lecture.html.")
        if out.exists() and not out.is_file():
            raise InputError(f"{out} is not an ordinary file.")
        if os.path.lexists(out) and not force:
            raise InputError(f"{out} exists already. Add --force to replace it.")

    check()
    out.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(out) as file:
        yield file
        check()
