"""Where perturbation theory diverges: Mathieu's equation

The lowest level of −d²/dx² + 2q cos 2x has a branch point at an imaginary q, so its series about q = 0
diverges beyond that distance. With a second reference, multipoint theory reaches a target outside that disc.
"""

import warnings

import numpy as np
from scipy.special import mathieu_a

import mpcore

waves = mpcore.PlaneWaves(30)
V = waves.potential(lambda x: 2 * np.cos(2 * x))
second, target = 2.5, 1.8

found = mpcore.exceptional_points(waves.kinetic, 0 * V, V, span=(0, second))
print(found)
assert abs(found[0] - 1.4687686138j) < 1e-9  # DLMF, table 28.6.1
print(f"Predicted factors an order: standard {found.ratio(target, 0):.2f}, ", end="")
print(f"multipoint {found.ratio(target, 0, second):.2f}")

with warnings.catch_warnings():
    warnings.simplefilter("ignore", mpcore.GapWarning)  # on the line, convergence needs no common gap
    refs = mpcore.References(waves.kinetic, [0 * V, second * V])
    standard = refs.standard(target * V, order=30)
    multipoint = refs.multipoint([1 - target / second, target / second], order=30)

exact = mathieu_a(0, target)
print(f"At order 30 the energy is off by {abs(standard.energy - exact):.1e} in standard theory,")
print(f"and by {abs(multipoint.energy - exact):.1e} in multipoint theory.")
assert abs(standard.energy - exact) > 0.1 and abs(multipoint.energy - exact) < 1e-10
