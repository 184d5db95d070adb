"""The paper's definitions, by quadrature of dense resolvents. Nothing here uses mpcore."""

from itertools import combinations

import numpy as np


def resolvent(H, z):
    return np.linalg.inv(z * np.eye(len(H)) - H)


def pieces(H0, Gs, alpha, G, z):
    """𝕃, ℍ and (s − 1)𝔸 + W𝕃 of Theorem 3.1."""
    s, R = sum(alpha), [resolvent(H0 + G_j, z) for G_j in Gs]
    L = sum(a * R_j for a, R_j in zip(alpha, R, strict=True)) / s
    A = sum(a * G_j @ R_j for a, G_j, R_j in zip(alpha, Gs, R, strict=True)) / s
    H = sum(
        alpha[i] * alpha[j] * (Gs[i] - Gs[j]) @ R[j] @ (Gs[i] - Gs[j]) @ R[i]
        for i, j in combinations(range(len(Gs)), 2)
    )
    W = G - sum(a * G_j for a, G_j in zip(alpha, Gs, strict=True))
    return L, H / s + 0 * L, (s - 1) * A + W @ L


def multipoint(H0, Gs, alpha, G, order, levels=range(1), nodes=240, power=0):
    """D_0..D_order, on a circle around the selected levels of all references. The integrand gains z^power."""
    spectra = np.array([np.linalg.eigvalsh(H0 + G_j) for G_j in Gs])
    low, high = spectra[:, levels[0]].min(), spectra[:, levels[-1]].max()
    room = spectra[:, levels[-1] + 1].min() - high
    room = min(room, low - spectra[:, levels[0] - 1].max()) if levels[0] else room
    terms = np.zeros((order + 1, *H0.shape), complex)
    for step in (high - low + room) / 2 * np.exp(2j * np.pi * np.arange(nodes) / nodes):
        L, H, first = pieces(H0, Gs, alpha, G, (low + high) / 2 + step)
        series = [L, L @ first]
        for _ in range(order):
            series.append(series[-1] @ first - series[-2] @ H)
        terms += np.array(series[: order + 1]) * ((low + high) / 2 + step) ** power * step / nodes
    return terms.cumsum(axis=0)


def energies(H0, Gs, alpha, G, order, levels=range(1), nodes=240):
    """E_0..E_order."""
    D, HD = (multipoint(H0, Gs, alpha, G, order, levels, nodes, power) for power in (0, 1))
    return len(levels) * (HD.trace(axis1=1, axis2=2) / D.trace(axis1=1, axis2=2)).real


def projector(H, levels=range(1)):
    vectors = np.linalg.eigh(H)[1][:, levels]
    return vectors @ vectors.conj().T


def distance(H0, A, B, kappa=1, mu=None):
    values, vectors = np.linalg.eigh(H0)
    mu = 1 - min(values[0], 0) if mu is None else mu
    weight = (vectors * (values + mu) ** (kappa / 2)) @ vectors.conj().T
    difference, first, second = (np.linalg.norm(weight @ M @ weight) for M in (A - B, A, B))
    return 2 * difference / (first + second)


def inverse_root(S):
    values, vectors = np.linalg.eigh(S)
    return (vectors * values**-0.5) @ vectors.conj().T
