"""Every study at the paper's values, written as files."""

import argparse
import warnings
from pathlib import Path

from tqdm import tqdm

from mpcore import GapWarning
from mpcore.progress import quiet
from multipoint_explorer.plots.data import to_csv
from multipoint_explorer.plots.files import render
from multipoint_explorer.studies import STUDIES


def figures(options: argparse.Namespace) -> None:
    print(f"Wrote {len(write_figures(options.out))} files to {options.out}")


def write_figures(out: Path) -> list[Path]:
    """Write each study as SVG and PDF, with its data as CSV, and return the paths."""
    out.mkdir(parents=True, exist_ok=True)
    written = []
    with tqdm(STUDIES, unit="figure") as bar:
        for study in bar:
            bar.set_description(study.key)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", GapWarning)  # the figures mark where the gap is lost
                sheet = study.compute(study.defaults, quiet)
            files = {"svg": render(sheet, "svg"), "pdf": render(sheet, "pdf"), "csv": to_csv(sheet)}
            for suffix, content in files.items():
                written.append(out / f"{study.key}.{suffix}")
                written[-1].write_bytes(content)
    return written
