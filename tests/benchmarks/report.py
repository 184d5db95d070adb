"""How the benchmarks time and print."""

import time


def heading(text):
    print(f"\n{text}", flush=True)


def row(name, figure, target=None, met=None):
    verdict = "" if target is None else f"target {target}: {'met' if met else 'MISSED'}"
    print(f"  {name:<48} {figure:<52} {verdict}".rstrip(), flush=True)


def seconds(work, repeat=5):
    """The least of several runs, which is the one that others disturbed least."""
    times = []
    for _ in range(repeat):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
