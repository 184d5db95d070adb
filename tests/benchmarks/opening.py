"""What a visit costs the server, beside the first release and beside a bare page of seven images."""

import asyncio
import io
import subprocess
import tarfile
import tempfile
import time
from statistics import median

from tests.benchmarks.report import heading, row
from tests.benchmarks.visitor import Visitor
from tests.browser.harness import ROOT, multipoint_serve, panel_serve

RELEASE, VISITORS = "1da59b0", 30


def processor_time(server):
    return sum(server.process.cpu_times()[:2])


async def visits(server, count=8):
    """The server's processor time for one visit, until it has sent the maps and fallen quiet."""
    before = processor_time(server)
    for _ in range(count):
        visitor = await Visitor(server.url).join()
        await asyncio.sleep(0.3)
        await visitor.leave()
    return (processor_time(server) - before) / count


async def crowd(url, bare=False):
    start = time.perf_counter()
    visitors = await asyncio.gather(*(Visitor(url, bare).join() for _ in range(VISITORS)))
    took = time.perf_counter() - start
    for visitor in visitors:
        await visitor.leave()
    return took


async def one_visit():
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        with panel_serve() as ours, panel_serve(cwd=folder, env={"PYTHONPATH": folder}) as released:
            # The first round loads the code and fills the caches.
            rounds = [[await visits(server) for server in (ours, released)] for _ in range(4)][1:]
    now, then = map(median, zip(*rounds, strict=True))
    row("server time of one visit", f"{now:.2f} s: {now / then:.2f}× {then:.2f} s", "0.5×", now <= then / 2)


async def a_class():
    with (
        panel_serve("tests/benchmarks/bare.py") as bare,
        multipoint_serve() as one,
        multipoint_serve("--num-procs", 2) as two,
    ):
        urls = f"{bare.url}?images=7", one.url, two.url
        rounds = [[await crowd(url, url == urls[0]) for url in urls] for _ in range(4)][1:]
    yardstick, *times = map(median, zip(*rounds, strict=True))
    for name, took in zip(("one process", "two processes"), times, strict=True):
        figure = f"{took:.1f} s: {took / yardstick:.1f}× {yardstick:.1f} s"
        row(f"{VISITORS} have joined, {name}", figure, "2×", took <= 2 * yardstick)


def run():
    heading(f"Opening the page, against commit {RELEASE} and against the bare page of seven images")
    asyncio.run(one_visit())
    asyncio.run(a_class())
