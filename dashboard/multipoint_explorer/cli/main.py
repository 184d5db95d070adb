"""The `multipoint` command. Each subcommand imports what it needs, so that --help is instant."""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path
from typing import Any

from multipoint_explorer.cli.console import spell_out_symbols

THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# A command runs the function of its name, in the module of its name or else the one given here.
MODULES = {"serve": "serving", "sweep": "sweeping", "export": "exporting", "train": "training"}


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="multipoint", description="Multipoint Explorer")
    top.add_argument("--version", action=PrintVersion, nargs=0, help="print the version and exit")
    commands = top.add_subparsers(dest="command", required=True)

    serve = commands.add_parser("serve", help="run the page", description="Run the page.")
    serve.add_argument("model", nargs="?", metavar="MODEL.py[:NAME]", help="open on its mpcore.Hamiltonian")
    serve.add_argument("--address", default="127.0.0.1", help="where to listen (default: this machine only)")
    serve.add_argument("--port", type=int, default=5006, help="default: 5006")
    serve.add_argument("--num-procs", type=int, default=1, metavar="N", help="processes; not on Windows")
    serve.add_argument(
        "--allow-websocket-origin",
        action="append",
        default=[],
        metavar="HOST[:PORT]",
        help="a further name under which visitors reach the page",
    )
    serve.add_argument("--prefix", default="", help="the path under which a proxy serves the page")
    serve.add_argument("--show", action="store_true", help="open a browser")

    figures = commands.add_parser("figures", help="write the paper's figures as SVG, PDF and CSV")
    figures.add_argument("--out", type=Path, required=True, metavar="DIR")

    sweep = commands.add_parser(
        "sweep",
        help="compute error maps",
        description="Write error maps and a picture of them to a new folder.",
    )
    sweep.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a scenario file, or H0 G1 G2 …")
    sweep.add_argument("--out", type=Path, required=True, metavar="DIR")
    sweep.add_argument("--force", action="store_true", help="replace an earlier result in DIR")
    sweep.add_argument("--target", type=Path, metavar="FILE", help="a G to fit the weights to")
    sweep.add_argument("--order", help="0 to 8")
    sweep.add_argument("--level", help="counts from 0")
    sweep.add_argument("--group", help="how many levels, from --level on")
    sweep.add_argument(
        "--near", metavar="ENERGY", help="in place of --level: the level of H0 + G1 nearest to this"
    )
    sweep.add_argument("--overlap", type=Path, metavar="FILE", help="a positive overlap or mass matrix S")
    sweep.add_argument("--mu", help="the energy unit of the norms: default, auto or a number")
    sweep.add_argument("--solver", help="auto, dense, factorised or iterative")
    sweep.add_argument("--window", nargs=4, type=float, metavar=("LEFT", "RIGHT", "BOTTOM", "TOP"))
    sweep.add_argument("--resolution", help="pixels a side")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="run the eigensolves on this Dask cluster")

    export = commands.add_parser(
        "export",
        help="write the home screen, your model or the lessons as one HTML file",
        description="Write a snapshot with sliders, which opens with no server and no network.",
    )
    export.add_argument(
        "scenario", nargs="?", metavar="FILE|LINK|MODEL.py", help="default: the home scenario"
    )
    export.add_argument("--out", type=Path, required=True, metavar="FILE")
    export.add_argument("--force", action="store_true", help="replace FILE")
    export.add_argument("--course", action="store_true", help="all lessons, in place of the home screen")
    export.add_argument("--spacings", nargs="+", metavar="EPSILON", help="the stops of the slider for ε")
    export.add_argument("--orders", nargs="+", metavar="L", help="the stops of the slider for ℓ, 0 to 8")
    export.add_argument("--positions", nargs="+", type=float, metavar="ALPHA2", help="the stops on the line")
    export.add_argument("--resolution", help="pixels a side")
    export.add_argument("--max-mb", type=float, metavar="MB", help="default: 15, or 25 for the course")
    export.add_argument("--dark", action="store_true", help="the dark theme")

    train = commands.add_parser(
        "train",
        help="train an emulator from matrix files",
        description="Train an emulator of H0 + θ1 A1 + … over a box. A matrix is FILE or FILE:VARIABLE.",
    )
    train.add_argument("H0", type=Path)
    train.add_argument("terms", nargs="+", type=Path, metavar="A", help="one to four")
    train.add_argument(
        "--box", nargs=2, type=float, action="append", required=True, metavar=("LOW", "HIGH"), help="one an A"
    )
    train.add_argument("--out", type=Path, required=True, metavar="FILE")
    train.add_argument("--force", action="store_true", help="replace FILE")
    train.add_argument("--tol", type=float, default=1e-4, help="for the angle of the state; default: 1e-4")
    which = train.add_mutually_exclusive_group()
    which.add_argument("--level", type=int, default=0, help="counts from 0")
    which.add_argument("--near", type=float, metavar="ENERGY", help="the nearest level at the box's centre")
    train.add_argument("--group", type=int, default=1, help="how many levels, from --level on")
    train.add_argument("--overlap", type=Path, metavar="FILE", help="an overlap or mass matrix")
    train.add_argument("--observable", nargs=2, action="append", default=[], metavar=("NAME", "FILE"))
    train.add_argument("--solver", default="auto", choices=["auto", "dense", "factorised", "iterative"])
    train.add_argument("--budget", type=int, default=60, help="the most solves; default: 60")
    train.add_argument("--batch", type=int, default=2, help="the most solves in a round; default: 2")
    train.add_argument("--scheduler", metavar="ADDRESS", help="run the solves on this Dask cluster")
    return top


class PrintVersion(argparse.Action):
    """Unlike argparse's own action, it loads mpcore only when asked."""

    def __call__(self, parser: argparse.ArgumentParser, *details: Any, **more: Any) -> None:
        from mpcore import __version__

        print(f"multipoint {__version__}")
        parser.exit()


def _as_value(argument: str) -> str:
    """argparse takes -1e-3 for an option, but not once a space stands before it, which float() ignores."""
    return f" {argument}" if re.fullmatch(r"-(?:[\d.]+[eE][+-]?\d+|\d+\.)", argument) else argument


def main(arguments: Sequence[str] | None = None) -> int:
    spell_out_symbols()
    options = parser().parse_args(list(map(_as_value, sys.argv[1:] if arguments is None else arguments)))
    # Before NumPy loads. These matrices are small or sparse, so BLAS threads only compete.
    if not os.environ.keys() & set(THREAD_SETTINGS):
        os.environ.update(dict.fromkeys(THREAD_SETTINGS, "1"))
    from mpcore import ConvergenceError, DegenerateLevelError, InputError
    from multipoint_explorer.cli.outputs import claimed

    try:
        with claimed(options.out) if "out" in options else nullcontext():
            module = import_module(f"multipoint_explorer.cli.{MODULES.get(options.command, options.command)}")
            getattr(module, options.command)(options)
    except (InputError, ConvergenceError, OSError) as error:
        hint = ""
        if isinstance(error, DegenerateLevelError) and "group" in options:
            hint = f" That is --level {error.group.start} --group {len(error.group)}."
        print(f"multipoint: {error}{hint}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        hint = " Run the same command again to resume." if options.command in ("sweep", "train") else ""
        print(f"multipoint: interrupted.{hint}", file=sys.stderr)
        return 130
    return 0
