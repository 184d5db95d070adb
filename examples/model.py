"""A model for the page: a fluxonium with two parameters

    multipoint serve examples/model.py
    multipoint export examples/model.py --out fluxonium.html

The page finds the `Hamiltonian` in this file, and gives each parameter a slider. The basis is that of the
oscillator which is left at EJ = 0. Run as a script, the file checks that limit.
"""

import numpy as np
from scipy.linalg import cosm, sinm

import mpcore

EC, EL, SIZE = 1.0, 1.0, 40  # energies in GHz
plasma = np.sqrt(8 * EC * EL)
lower = np.diag(np.sqrt(np.arange(1.0, SIZE)), 1)
phase = (2 * EC / EL) ** 0.25 * (lower + lower.T)
oscillator, cosine, sine = plasma * np.diag(np.arange(SIZE) + 0.5), cosm(phase), sinm(phase)


def fluxonium(flux: float, EJ: float) -> np.ndarray:
    return oscillator - EJ * (np.cos(2 * np.pi * flux) * cosine - np.sin(2 * np.pi * flux) * sine)


H = mpcore.Hamiltonian(fluxonium, {"flux": (0, 0.5), "EJ": (2, 6)}, observables={"phase": phase})

if __name__ == "__main__":
    print(H)
    assert np.allclose(np.diff(np.linalg.eigvalsh(H((0.3, 0)))), plasma)
