"""The classic problems of a course on perturbation theory, with exact matrix elements.

Each model returns H0, the perturbation V of H0 + λV, and a dictionary of observables.
"""

import numpy as np
from scipy import special

from mpcore.errors import InputError
from mpcore.solvers.levels import whole_number
from mpcore.solvers.matrices import Array

Operators = tuple[Array, Array, dict[str, Array]]
MAX_STATES = 2000


def _size(size: int) -> int:
    return whole_number(size, "size", MAX_STATES + 1, least=2)


def _positive(value: float, name: str) -> float:
    if not 0 < value < np.inf:
        raise InputError(f"{name} must be positive and finite, not {value!r}.")
    return value


def _power(couplings: Array, power: int, size: int) -> Array:
    """A power of the Jacobi matrix with these off-diagonal entries, cut to `size`.

    The last rows are right only if the matrix is larger by half the power.
    """
    J = np.diag(couplings, 1) + np.diag(couplings, -1)
    block = np.linalg.matrix_power(J, power)[:size, :size]
    return (block + block.T) / 2


def _recurrence(first: Array, x: Array, couplings: Array) -> Array:
    """As columns, the orthonormal functions in which x is the Jacobi matrix of the `couplings`."""
    columns, below = [first], 0 * first
    for coupling in couplings:
        columns.append((x * columns[-1] - below) / coupling)
        below = coupling * columns[-2]
    return np.column_stack(columns)


def two_levels(half_gap: float = 1.0) -> Operators:
    """[[−Δ, λ], [λ, Δ]], where Δ is `half_gap`. The levels are ∓√(Δ² + λ²)."""
    flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    return np.diag([-half_gap, half_gap]), flip, {"upper weight": np.diag([0.0, 1.0]), "σx": flip}


def _ladder(size: int, frequency: float) -> Array:
    """⟨n|x|n + 1⟩."""
    return np.sqrt(np.arange(1, size) / (2 * _positive(frequency, "frequency")))


def oscillator(size: int = 40, frequency: float = 1.0, power: int = 4) -> Operators:
    """p²/2 + ω²x²/2 + λxᵖ on the real line, in the lowest `size` states of λ = 0.

    Examples
    --------
    >>> H0, V, observables = oscillator(3)
    >>> V.diagonal()
    array([0.75, 3.75, 9.75])
    """
    x = _ladder(_size(size) + whole_number(power, "power", 17, least=1), frequency)
    number = np.diag(np.arange(float(size)))
    observables = {"x²": _power(x, 2, size), "x": _power(x, 1, size), "quanta n": number}
    return frequency * (number + np.eye(size) / 2), _power(x, power, size), observables


def oscillator_functions(x: Array, size: int, frequency: float) -> Array:
    """The basis of `oscillator` at the points x, as columns."""
    ground = (frequency / np.pi) ** 0.25 * np.exp(-frequency * x**2 / 2)
    return _recurrence(ground, x, _ladder(size, frequency))


def box_in_field(size: int = 30, width: float = np.pi) -> Operators:
    """−d²/dx² + λ(x − L/2) between hard walls at 0 and L = `width`, in the lowest `size` sines."""
    n = np.arange(1.0, _size(size) + 1)
    m, kinetic = n[:, None], np.diag((n * (np.pi / _positive(width, "width"))) ** 2)
    x = np.divide(m * n, (m**2 - n**2) ** 2, out=np.zeros((size, size)), where=(m + n) % 2 == 1)
    x *= -8 * width / np.pi**2
    return kinetic, x, {"x − L/2": x, "kinetic energy": kinetic}


def box_functions(x: Array, size: int, width: float) -> Array:
    """The basis of `box_in_field` at the points x, as columns."""
    return np.sqrt(2 / width) * np.sin(np.outer(x, np.arange(1, size + 1)) * np.pi / width)


def _cosine(size: int, m: int) -> Array:
    """⟨j − 1, m|cos θ|j, m⟩."""
    j = m + np.arange(1.0, size)
    return np.sqrt((j**2 - m**2) / (4 * j**2 - 1))


def rigid_rotor(size: int = 12, m: int = 0) -> Operators:
    """L² − λ cos θ at the magnetic quantum number ±m, in the lowest `size` spherical harmonics."""
    j = whole_number(m, "m", 101) + np.arange(float(_size(size)))
    squared, cosine = np.diag(j * (j + 1)), _cosine(size + 1, m)
    orientation = _power(cosine, 1, size)
    return squared, -orientation, {"cos θ": orientation, "cos² θ": _power(cosine, 2, size), "L²": squared}


def rotor_functions(theta: Array, size: int, m: int) -> Array:
    """The basis of `rigid_rotor` at the angles θ, as columns. It is orthonormal with the weight sin θ."""
    lowest = np.sin(theta) ** m / np.sqrt(special.beta(0.5, m + 1))
    return _recurrence(lowest, np.cos(theta), _cosine(size, m))


def _wave_numbers(size: int) -> Array:
    return np.arange(-(_size(size) // 2), size // 2 + 1.0)


def bloch_bands(size: int = 15, depth: float = 1.0) -> Operators:
    """(p + k)² + `depth` · cos x, in the plane waves exp(imx) with |m| ≤ ⌊size/2⌋.

    It is not linear in k: H(k) = H0 + kV + k², with V = 2p.
    """
    m = _wave_numbers(size)
    cosine = _power(np.full(len(m) - 1, 0.5), 1, len(m))
    return np.diag(m**2) + depth * cosine, np.diag(2 * m), {"cos x": cosine, "p": np.diag(m)}


def bloch_functions(x: Array, size: int) -> Array:
    """The basis of `bloch_bands` at the points x, as columns. It gives a state's periodic part."""
    return np.exp(1j * np.outer(x, _wave_numbers(size))) / np.sqrt(2 * np.pi)


def hubbard_dimer(hopping: float = 1.0, bias: float = 0.0) -> Operators:
    """Two electrons of opposite spin on two sites, whose energies differ by `bias`. λ is the repulsion U.

    The basis lists the sites of ↑ and of ↓: 11, 12, 21, 22.
    """
    hop, one = np.array([[0.0, -hopping], [-hopping, 0.0]]), np.eye(2)
    double, imbalance = np.diag([1.0, 0.0, 0.0, 1.0]), np.diag([2.0, 0.0, 0.0, -2.0])
    spins = np.pad([[-0.25, -0.5], [-0.5, -0.25]], 1)
    observables = {"double occupancy": double, "S₁·S₂": spins, "n₁ − n₂": imbalance}
    return np.kron(hop, one) + np.kron(one, hop) + bias / 2 * imbalance, double, observables
