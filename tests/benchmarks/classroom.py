"""Thirty scripted visitors on one server, and its memory over two hundred visits."""

import asyncio
import random
from urllib.parse import parse_qs

import numpy as np

from multipoint_explorer.compute import results
from multipoint_explorer.scenario import links
from multipoint_explorer.views.verdict import PointComparison
from tests.benchmarks.report import heading, row
from tests.benchmarks.visitor import Visitor
from tests.browser.harness import multipoint_serve

VISITORS, MOVES, PAUSE = 30, 12, (2, 6)  # seconds between one visitor's moves
LIMITS = {1: 0.7, 2: 0.39}  # by processes, seconds for 95 % of the moves of α: half of what nine plots took


async def student(visitor, seed):
    """Moves α mostly, and ℓ and ε now and then. Returns the α timings and what was last set."""
    dice, waits, mine = random.Random(seed), [], {}
    for move in range(MOVES):
        await asyncio.sleep(dice.uniform(*PAUSE))
        if move == seed % MOVES:
            mine["spacing"] = round(dice.uniform(0.05, 0.4), 4)
            await visitor.move("spacing", mine["spacing"])
        elif move == (seed + 5) % MOVES:
            mine["order"] = dice.choice([0, 1, 3, 4])
            await visitor.move("order", mine["order"])
        else:
            mine["alpha1"] = round(0.3 + 0.03 * move + 0.0005 * seed, 4)
            waits.append(await visitor.move("alpha1", mine["alpha1"]))
    return waits, mine


def sees_own_state(visitor, mine):
    scenario = links.from_settings(mine)[0]
    comparison = PointComparison(scenario, results.report(scenario, lambda fraction: None))
    address = links.from_settings({key: values[0] for key, values in parse_qs(visitor.query).items()})[0]
    return address == scenario and comparison.verdict()[0] in visitor.verdict


async def lesson(server, limit):
    visitors = await asyncio.gather(*(Visitor(server.url).join() for _ in range(VISITORS)))
    outcomes = await asyncio.gather(*(student(visitor, seed) for seed, visitor in enumerate(visitors)))
    await asyncio.sleep(3)
    waits = np.concatenate([waits for waits, _ in outcomes])
    foreign = sum(not sees_own_state(v, mine) for v, (_, mine) in zip(visitors, outcomes, strict=True))
    errors = sum(len(visitor.errors) for visitor in visitors) + len(server.errors)
    for visitor in visitors:
        await visitor.leave()
    row(
        "errors; visitors who see a state not their own",
        f"{errors}; {foreign}",
        "0; 0",
        errors == foreign == 0,
    )
    median, slow = np.percentile(waits, [50, 95])
    figure = f"{1e3 * median:.0f} ms, {1e3 * slow:.0f} ms"
    row(f"{len(waits)} α moves: median, 95 %", figure, f"{1e3 * limit:.0f} ms", slow <= limit)


async def visits(server):
    sizes = []
    for batch in range(4):
        for k in range(50):
            visitor = await Visitor(server.url).join()
            await visitor.move("alpha1", 0.3 + (50 * batch + k) / 1000)
            await visitor.leave()
        await asyncio.sleep(40)  # the server keeps a closed session for up to 32 s
        sizes.append(server.process.memory_info().rss / 1e6)
    levelled = sizes[3] - sizes[1] < 0.1 * sizes[1]
    row(
        "after 50, 100, 150, 200 visits",
        ", ".join(f"{size:.0f}" for size in sizes) + " MB",
        "under +10 % from 100 on",
        levelled,
    )


def run():
    for processes, limit in LIMITS.items():
        heading(f"A classroom of {VISITORS}, {processes} process(es)")
        with multipoint_serve("--num-procs", processes) as server:
            asyncio.run(lesson(server, limit))
    heading("The server's memory")
    with multipoint_serve() as server:
        asyncio.run(visits(server))
