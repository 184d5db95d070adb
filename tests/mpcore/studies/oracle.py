"""The paper's definitions, by dense eigensolves and contour quadrature. None of it uses the recursion."""

from itertools import combinations

import numpy as np
import pytest

lost_gaps = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")


def projector(H, level=0):
    state = np.linalg.eigh(H)[1][:, level]
    return np.outer(state, state.conj())


def weighted(H0, A, kappa):
    """For a diagonal H0."""
    weight = (1 + H0.diagonal().real) ** (kappa / 2)
    return weight[:, None] * A * weight


def distance(H0, A, B, kappa=1):
    a, b = weighted(H0, A, kappa), weighted(H0, B, kappa)
    return 2 * np.linalg.norm(a - b) / (np.linalg.norm(a) + np.linalg.norm(b))


def contour(H0, references, integrand):
    """(1/2πi) ∮ integrand(resolvents) dz, around the ground levels of the references."""
    spectra = np.linalg.eigvalsh(H0 + np.array(references))
    centre = spectra[:, 0].mean()
    radius = (abs(spectra[:, 0] - centre).max() + spectra[:, 1].min() - centre) / 2
    steps = radius * np.exp(2j * np.pi * (np.arange(96) + 0.5) / 96)
    resolvents = ([np.linalg.inv((centre + s) * np.eye(len(H0)) - H0 - G) for G in references] for s in steps)
    return np.mean([step * integrand(R) for step, R in zip(steps, resolvents, strict=True)], axis=0)


def multipoint2(H0, references, alpha, G):
    """D_2, from the main formula. With one reference it is P_2."""
    s, W = sum(alpha), G - np.tensordot(alpha, references, 1)
    indices = range(len(alpha))

    def integrand(R):
        L = sum(alpha[j] * R[j] for j in indices) / s
        first = (s - 1) * sum(alpha[j] * references[j] @ R[j] for j in indices) / s + W @ L
        differences = ((i, j, references[i] - references[j]) for i, j in combinations(indices, 2))
        H = sum(alpha[i] * alpha[j] * D @ R[j] @ D @ R[i] for i, j, D in differences) / s
        return L @ (np.eye(len(H0)) + first + first @ first - H)

    return contour(H0, references, integrand)


def multipoint2_error(H0, references, alpha, G):
    return distance(H0, projector(H0 + G), multipoint2(H0, references, alpha, G))


def standard2_error(H0, references, G):
    return min(multipoint2_error(H0, [reference], [1], G) for reference in references)
