"""A fluxonium's levels against flux

The flux enters the Hamiltonian of a fluxonium qubit through a cosine, so the family is not linear.
`Emulator.from_function` takes the Hamiltonian from scqubits as a function, solves it a few times, and then
gives the three lowest levels and the charge matrix elements at any flux, with error bounds. The results are
checked against scqubits' own diagonalisation.

At 110 states a query is hardly quicker than an eigensolve, and training would warn of that. Here it also
saves building the Hamiltonian at each flux.
"""

import numpy as np
import scqubits

import mpcore

qubit = scqubits.Fluxonium(EJ=8.9, EC=2.5, EL=0.5, flux=0.0, cutoff=110)  # energies in GHz


def hamiltonian(flux: float) -> np.ndarray:
    qubit.flux = flux
    return qubit.hamiltonian()


model = mpcore.Emulator.from_function(
    hamiltonian, box=[(0, 0.5)], level=range(3), tol=1e-4, observables={"n": qubit.n_operator()}, warn=False
)
print(model.summary)
assert model.converged

for flux in (0.03, 0.21, 0.37, 0.49):
    result = model(flux)
    frequency, charge = result.energies[1] - result.energies[0], abs(result.matrix("n")[0, 1])
    bound = result.energy_errors[:2].sum()
    print(f"flux {flux}: f01 = {frequency:.6f} ± {bound:.0e} GHz, |n01| = {charge:.5f}")

    qubit.flux = flux
    assert (abs(result.energies - qubit.eigenvals(evals_count=3)) <= result.energy_errors).all()
    assert abs(charge - abs(qubit.matrixelement_table("n_operator", evals_count=2)[0, 1])) < 1e-4
