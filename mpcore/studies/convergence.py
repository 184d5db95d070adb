"""Convergence in the number of plane waves (the paper's appendix), at α = (½, ½)."""

from dataclasses import replace

import numpy as np

from mpcore.solvers.matrices import Array
from mpcore.studies.curves import ErrorCurves, all_errors, stack
from mpcore.studies.model import Model
from mpcore.theory.metric import relative

CONVERGED = 100
SIZES = np.arange(6, 62, 2)
FEWER_SIZES = np.array([6, 10, 14, 18, 22, 26, 30, 40, 50, 60])


def eigenvalue_errors(model: Model, sizes: Array = SIZES) -> Array:
    """The paper's E(M): the eigenvalue's error relative to its value at M = 100."""
    models = (replace(model, M=int(M)) for M in (*sizes, CONVERGED))
    *values, converged = (each.spectra(each.operators().mean(axis=0))[model.level] for each in models)
    return relative(abs(np.array(values) - converged), abs(converged), abs(converged))


def method_errors(model: Model, order: int) -> ErrorCurves:
    """Each method against the exact projector of the same M."""
    rows = (all_errors(replace(model, M=int(M)).references(), [[0.5, 0.5]], order) for M in FEWER_SIZES)
    return ErrorCurves(FEWER_SIZES, {key: values[:, 0] for key, values in stack(rows).items()})
