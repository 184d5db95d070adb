"""What `work_precision` costs, and whether the method that it names is the quickest in a full run."""

import time

import numpy as np

import mpcore
from tests.benchmarks.report import heading, row

TOL = 1e-6


def fluxonium():
    lower = np.diag(np.sqrt(np.arange(1.0, 40)), 1)
    phases, basis = np.linalg.eigh(2 * (lower + lower.T))
    oscillator = np.diag(3.2 * np.arange(40))
    cosine, sine = (basis * f(phases) @ basis.T for f in (np.cos, np.sin))

    def f(flux):
        return oscillator - 8.9 * (np.cos(2 * np.pi * flux) * cosine + np.sin(2 * np.pi * flux) * sine)

    return mpcore.Hamiltonian(f, {"flux": (0, 0.5)}), np.linspace(0, 0.5, 1000)


def dense_plane():
    random = np.random.default_rng(0)
    A, B = ((M + M.T) / 60 for M in random.normal(size=(2, 300, 300)))
    H0 = np.diag(np.arange(300) / 3)
    return mpcore.Hamiltonian(lambda a, b: H0 + a * A + b * B, [(0, 1)] * 2), random.random((400, 2))


def grid(count):
    H0, base, direction, _ = mpcore.example_2d(90)
    return mpcore.Hamiltonian(lambda t: H0 + base + t * direction, [(0, 1)]), np.linspace(0, 1, count)


def timed(work):
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def full_run(method):
    """The least time of a few runs, if they are short. As in the table, the states are not kept."""
    times = []
    while len(times) < 3 and sum(times) < 1:
        times.append(timed(lambda: sum(1 for _ in method.states()))[0])
    return min(times)


def compare(name, H, points):
    best = mpcore.work_precision(H, points, tol=TOL).best
    # Without the early stop, every method gets to the setting that it needs.
    everyone = mpcore.work_precision(H, points, tol=TOL, stop_early=False)
    times = {method.method: full_run(method) for method in everyone if method.meets}
    named = full_run(best)
    ratio = named / min(named, *times.values())
    row(
        f"{name}: {best.method}",
        f"{named:.3g} s, said {best.time:.3g} s: {ratio:.2f}× the quickest",
        "1.5×",
        ratio <= 1.5,
    )
    row("  the full runs, in seconds", ", ".join(f"{method} {t:.3g}" for method, t in times.items()))
    pairs = zip(best.states(), everyone.plain.states(), strict=True)
    error = max(np.linalg.norm(ours - theirs @ (theirs.T @ ours)) for ours, theirs in pairs)
    row("  its error", f"{best.error:.1e} at the sample, {error:.1e} from the plain solver at all points")


def run():
    heading("work_precision, in processor time")
    H, points = grid(5000)
    seconds, table = timed(lambda: mpcore.work_precision(H, points, tol=TOL))
    # Solving them all is timed at every hundredth point, with the quickest driver.
    some = mpcore.work_precision(H, points[::100], tol=TOL, sample=4)["direct"]
    every = 100 * full_run(some)
    figure = f"{seconds:.1f} s of {every:.0f} s: {seconds / every:.3f}"
    row("5,000 points of a 90² grid, against solving all", figure, "0.1", seconds < every / 10)
    row("  against all of them with a warm start", f"{seconds / table['warm start'].time:.2f}, projected")
    compare("fluxonium, 1,000 points", *fluxonium())
    compare("dense 300, 400 points", *dense_plane())
    compare("90² grid, 500 points", *grid(500))
