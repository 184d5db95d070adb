"""“Copy as Python” on the tab "In motion". A typed formula enters only through repr()."""

from multipoint_explorer.compute import motion
from multipoint_explorer.scenario.motions import END, formula_text
from multipoint_explorer.scenario.settings import Scenario


def motion_script(scenario: Scenario) -> str:
    return f"""\
import numpy as np

import mpcore
from mpcore.motion import Trajectory

V = mpcore.parse_potential({formula_text(scenario.motion)!r}, time=True)
waves = mpcore.PlaneWaves({motion.WAVES.dimension - 1})
H0 = waves.kinetic


def G(t):
    return waves.potential(lambda x: V(x, {{"t": t}}))


time, step, n, order = {scenario.time!r}, {scenario.step!r}, {scenario.kept!r}, {scenario.order!r}
path = Trajectory(mpcore.References(H0, [G(time)]), G)
prediction = path.predict(time, step, n, order)
print("weights, newest first", prediction.weights)
for name, error in prediction.errors.items():  # P0 is the last state alone, and D0 the free blend
    print(name, "error", error)

times = np.linspace(0, {END!r}, {len(motion.TIMES)})
along_path = path.errors(times, step, n, order).errors
steps = np.array({motion.STEPS.tolist()!r})
against_step = path.errors(time, steps, n, order).errors
"""
