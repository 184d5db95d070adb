"""A reduced model of H0 + Σ θ_k A_k over a box of parameters, with a proved error."""

from mpcore.emulator.model import Emulator
from mpcore.emulator.prediction import Prediction
from mpcore.emulator.problem import AffineProblem, Solve

__all__ = ["AffineProblem", "Emulator", "Prediction", "Solve"]
