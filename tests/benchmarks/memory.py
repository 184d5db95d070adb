"""The peak memory of heavy links, against the estimate by which a server admits them. Linux only."""

import io
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from urllib.parse import parse_qsl

from scipy import sparse

import mpcore
from multipoint_explorer.budget import MIB, Budget
from multipoint_explorer.compute import admission, problem
from multipoint_explorer.scenario import links
from multipoint_explorer.scenario.settings import Scenario, Upload
from tests.benchmarks.report import heading, row
from tests.visitor import cap_memory, measured

CAP, SECONDS = 3072 * MIB, 15  # beyond the libraries; for each job
NEEDS = {"regimes": admission.regimes, "many": admission.many, "convergence": admission.point}
LINKS = (
    "order=8&resolution=501&opponent=EC&compare=rate",
    "M=99&group=31&order=4",
    "M=300&group=15&order=4",
    "M=300&order=8&opponent=EC&compare=rate",
    "M=300&level=199&group=2",
    "problem=ising&spins=10&solver=dense",
    "problem=ising&spins=12&solver=factorised",
    "problem=ising&spins=14&order=8",
    "problem=grid&group=3&order=6",
    "side=200&references=2",
    "side=30&references=4&order=3",
    "tab=regimes&M=99&group=31&order=6",
    "tab=many&M=99&group=31&order=2",
    "tab=many&problem=ising&spins=12&order=8",
    "tab=many&side=100&references=3",
    "tab=convergence&problem=ising&spins=14&group=3",
)


def uploaded_grid(side, references):
    H0, base, direction, off_plane = mpcore.example_2d(side)
    steps = direction, off_plane, 0.1 * direction @ off_plane

    def upload(role, name, A):
        sparse.save_npz(file := io.BytesIO(), sparse.csr_array(A))
        return Upload(role, f"{name}.npz", file.getvalue())

    Gs = [base, *(base + 0.2 * step for step in steps)][:references]
    uploads = upload("H0", "H0", H0), *(upload("G", f"G{j}", G) for j, G in enumerate(Gs))
    return problem.on_matrices(Scenario(uploads=uploads))


def measure(link):
    values, start = dict(parse_qsl(link)), Scenario()
    if "side" in values:
        start = uploaded_grid(int(values.pop("side")), int(values.pop("references")))
    scenario, _ = links.from_settings(values, start.uploads, start)
    tab = values.get("tab", "explore")
    cap_memory(CAP)
    ending, peak = measured(scenario, tab, Budget(seconds=SECONDS))
    estimate = admission.estimate(scenario, NEEDS.get(tab, admission.maps))
    figure = f"{peak / MIB:.0f} MiB, estimated {estimate / MIB:.0f}, in {time.process_time():.0f} s"
    row(link, " ".join([figure, *(text[:40] for text in ending)]), "below the estimate", peak < estimate)


def run():
    heading("Peak memory of a visit")
    context = get_context("forkserver")
    context.set_forkserver_preload(["tests.benchmarks.memory"])
    for link in LINKS:
        with ProcessPoolExecutor(1, context) as fresh_process:
            fresh_process.submit(measure, link).result()
