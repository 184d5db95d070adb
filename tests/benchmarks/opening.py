"""What a visit costs the server, beside a bare page of seven images."""

import asyncio
import time
from statistics import median

from tests.benchmarks.report import heading, row
from tests.benchmarks.visitor import Visitor
from tests.browser.harness import multipoint_serve, panel_serve

VISITORS = 30


def processor_time(server):
    return sum(server.process.cpu_times()[:2])


async def visits(server, url, bare=False, count=8):
    """The server's processor time for one visit, until it has sent the maps and fallen quiet."""
    before = processor_time(server)
    for _ in range(count):
        visitor = await Visitor(url, bare).join()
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
    with panel_serve() as ours, panel_serve("tests/benchmarks/bare.py") as bare:
        pages = (ours, ours.url), (bare, f"{bare.url}?images=7", True)
        # The first round loads the code and fills the caches.
        rounds = [[await visits(*page) for page in pages] for _ in range(4)][1:]
    took, yardstick = map(median, zip(*rounds, strict=True))
    row("server time of one visit", f"{took:.2f} s: {took / yardstick:.1f}× {yardstick:.2f} s")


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
        row(f"{VISITORS} have joined, {name}", figure, "1.2×", took <= 1.2 * yardstick)


def run():
    heading("Opening the page, against the bare page of seven images")
    asyncio.run(one_visit())
    asyncio.run(a_class())
