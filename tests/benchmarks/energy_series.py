"""The energy's series to order 8, beside the state alone."""

import mpcore
from tests.benchmarks.report import heading, row, seconds
from tests.problems import paper


def run():
    heading("The state and energy_series to order 8, against the state alone")
    H0, V1, V2, *_ = paper()
    grid, base, direction, _ = mpcore.example_2d(40)
    problems = {"31 plane waves": (H0, V1, V2 / 5), "a 40² grid": (grid, base, direction / 20)}
    for name, (H0, G, step) in problems.items():
        refs = mpcore.References(H0, [G, G + step])
        queries = {
            "standard": (refs.standard, G + step / 2),
            "on the line": (refs.multipoint, [0.5, 0.5]),
            "off the line": (refs.multipoint, [0.55, 0.55]),
        }
        for kind, (query, target) in queries.items():
            alone, both = _times(query, target)
            figure = f"{1e3 * both:.2f} ms: {both / alone:.2f}× {1e3 * alone:.2f} ms"
            row(f"{name}, {kind}", figure, "1.2×", both <= 1.2 * alone)


def _times(query, target):
    """The least of each, taken in turns. The solves that queries share are done by the first."""

    def both():
        result = query(target, 8)
        return result.state(), result.energy_series

    turns = [(seconds(lambda: query(target, 8).state(), 2), seconds(both, 2)) for _ in range(15)]
    return map(min, zip(*turns, strict=True))
