"""The emulator's file: the arrays that it holds, the checks that they fit together, and older versions.

The model is of H(θ) = H0 + Σ c_k(θ) A_k in a reduced basis V. The file is a NumPy archive with "format",
"version" and the arrays that are listed below. Their axes are::

    p  parameters                  N  the dimension of H
    K  operators A_k               r  basis vectors
    m  selected levels             q  the dimension of the span of SV, H0 V, A_1 V, …
    n  nodes                       s  n, or 0 if the lower levels were not computed
    c  checked points              t  Chebyshev polynomials; 0 if c(θ) = θ
    o  constant observables        v  observables that depend on θ
"""

import math
from pathlib import Path
from typing import Any

import numpy as np

from mpcore.emulator.chebyshev import ChebyshevSeries
from mpcore.emulator.decomposition import Coefficients
from mpcore.emulator.inputs import MAX_BUDGET, MAX_PARAMETERS
from mpcore.emulator.observables import ProjectedObservable
from mpcore.emulator.reduced import ReducedProblem
from mpcore.errors import InputError
from mpcore.solvers.matrices import Array
from mpcore.storage import read_arrays, write_arrays

FORMAT, VERSION = "multipoint-emulator", 2
REAL, COMPLEX, WHOLE, FLAG, TEXT = "f", "fc", "i", "b", "U"  # NumPy's kinds of dtype
# Each array's kind of entries, and its axes. The first use of a letter fixes its size.
Schema = dict[str, tuple[str, tuple[str | int, ...]]]
SHARED: Schema = {
    "box": (REAL, ("p", 2)),  # the range of each parameter
    "tol": (REAL, ()),  # the sine of the angle to the exact states that training aimed at
    "checked": (REAL, ("c", "p")),  # the θ at which training evaluated its bound on that sine
    "bounds": (REAL, ("c",)),  # that bound at each; 1 where none is proved
    "basis": (COMPLEX, ("r", "N")),  # V, as rows that are orthonormal in S
    "names": (TEXT, ("o",)),  # of the observables O
    "observables": (COMPLEX, ("o", "r", "r")),  # V†OV
    "levels": (WHOLE, (2,)),  # the first selected level, and the one after the last
    "mu": (REAL, ()),  # the shift μ of the energy norm, which is that of H0 + μS
    "counted": (FLAG, ()),  # whether the eigensolver proved that it missed no level at the nodes
    "images": (COMPLEX, ("K + 2", "r", "q")),  # SV, H0 V, A_1 V, … in a basis that is orthonormal in S⁻¹
    "ranges": (REAL, ("K", 2)),  # an interval for the spectrum of each A_k
    "nodes": (REAL, ("n", "p")),  # their θ
    "neighbours": (REAL, ("n", 2)),  # an upper bound on the level below, a lower bound on the level above
    "sums": (REAL, ("s",)),  # at each node, a lower bound on the sum of all levels up to the one above
}
SCHEMAS: dict[int, Schema] = {
    # "anchors" is the old name of "node_states", and "noise" is "rounding" with one value for all of V.
    1: SHARED | {"noise": (REAL, ("K + 2",)), "anchors": (COMPLEX, ("n", "m", "r"))},
    2: SHARED
    | {
        "rounding": (REAL, ("K + 2", "r")),  # an estimate of the rounding error of each image
        "node_states": (COMPLEX, ("n", "m", "r")),  # the selected eigenstates at the nodes, in V
        "widths": (REAL, ("o",)),  # of each observable's spectrum
        "condition": (REAL, ()),  # about the condition number of S, scaled to a unit diagonal
        "truncation": (REAL, ()),  # an estimate of the error in H from the series
        "series_shape": (WHOLE, ("p",)),  # the number of Chebyshev polynomials in each parameter
        "series": (REAL, ("t", "K")),  # the Chebyshev coefficients of the c_k, flattened
    },
}
# Only in a file with observables O(θ) = Σ c_k(θ) O_k, whose terms and series follow one another.
VARYING: Schema = {
    "varying_names": (TEXT, ("v",)),
    "varying_shapes": (WHOLE, ("v", "p + 1")),  # the polynomials in each parameter, and the number of terms
    "varying_terms": (COMPLEX, ("all terms", "r", "r")),  # V†O_k V
    "varying_series": (REAL, ("all coefficients",)),
    "varying_bounds": (REAL, ("v", 2)),  # the width of the spectrum, and the error of the series
}
MAY_BE_INFINITE = "neighbours", "widths"  # at an end of the spectrum; where it is unknown
REDUCED_ARRAYS = "images", "rounding", "ranges", "nodes", "node_states", "neighbours", "sums"
REDUCED_NUMBERS = "mu", "counted", "condition", "truncation"


def write(
    path: Path, reduced: ReducedProblem, observables: dict[str, ProjectedObservable], others: dict[str, Any]
) -> None:
    """`others` are the remaining arrays of the schema."""
    empty_series = np.zeros((0,) * reduced.nodes.shape[1] + (len(reduced.ranges),))
    series = empty_series if reduced.series is None else reduced.series.coefficients
    arrays = {key: getattr(reduced, key) for key in REDUCED_ARRAYS + REDUCED_NUMBERS}
    arrays["levels"] = [reduced.levels.start, reduced.levels.stop]
    arrays["series_shape"], arrays["series"] = series.shape[:-1], series.reshape(-1, series.shape[-1])
    constant = {name: one for name, one in observables.items() if one.coefficients is None}
    arrays["names"] = np.array(list(constant), str)
    arrays["observables"] = np.reshape([one.terms for one in constant.values()], (-1, *[reduced.size] * 2))
    arrays["widths"] = np.array([one.width for one in constant.values()], float)
    if varying := [(name, *one[:2], c) for name, one in observables.items() if (c := one.coefficients)]:
        arrays["varying_names"], terms, widths, expansions = zip(*varying, strict=True)
        arrays["varying_shapes"] = [c.series.coefficients.shape for c in expansions]
        arrays["varying_terms"] = np.concatenate(terms)
        arrays["varying_series"] = np.concatenate([c.series.coefficients.ravel() for c in expansions])
        arrays["varying_bounds"] = np.column_stack([widths, [c.truncation for c in expansions]])
    write_arrays(path, {"format": FORMAT, "version": VERSION} | others | arrays)


def read(
    path: Path, max_bytes: int
) -> tuple[ReducedProblem, dict[str, ProjectedObservable], dict[str, Array]]:
    """The reduced problem, the observables and all arrays, checked and in the present version."""
    arrays = read_arrays(path, max_bytes)
    label, version = (_scalar(arrays.get(key)) for key in ("format", "version"))
    if label != FORMAT or not isinstance(version, int):
        raise InputError(f"{path.name} is no emulator file.")
    if version not in SCHEMAS:
        raise InputError(
            f"{path.name} has the format version {version}, but this release reads 1 to {VERSION}."
        )
    fault = _shape_fault(arrays, SCHEMAS[version] | (VARYING if VARYING.keys() & arrays else {}))
    if not fault and version == 1:
        arrays = _from_version_1(arrays)
    if fault := fault or _value_fault(arrays):
        raise InputError(f"{path.name} is damaged: {fault}.")
    series = arrays["series"].reshape(*arrays["series_shape"], len(arrays["ranges"]))
    fields: dict[str, Any] = {key: arrays[key].item() for key in REDUCED_NUMBERS}
    fields |= {key: arrays[key] for key in REDUCED_ARRAYS}
    reduced = ReducedProblem(
        dimension=arrays["basis"].shape[1],
        levels=range(*arrays["levels"].tolist()),
        series=ChebyshevSeries(arrays["box"], series) if series.size else None,
        **fields,
    )
    return reduced, _observables(arrays), arrays


def _observables(arrays: dict[str, Array]) -> dict[str, ProjectedObservable]:
    constant = map(ProjectedObservable, arrays["observables"][:, None], arrays["widths"].tolist())
    observables = dict(zip(arrays["names"].tolist(), constant, strict=True))
    if "varying_names" in arrays:
        names, shapes, terms, values, bounds = (arrays[key] for key in VARYING)
        for name, shape, (width, error) in zip(names.tolist(), shapes, bounds.tolist(), strict=True):
            series = ChebyshevSeries(arrays["box"], values[: shape.prod()].reshape(shape))
            observables[name] = ProjectedObservable(terms[: shape[-1]], width, Coefficients(series, error))
            terms, values = terms[shape[-1] :], values[shape.prod() :]
    return observables


def _scalar(array: Array | None) -> Any:
    return None if array is None or array.ndim else array.item()


def _from_version_1(arrays: dict[str, Array]) -> dict[str, Array]:
    """Version 1 held linear families only, and one allowance for rounding for all basis vectors."""
    return arrays | {
        "rounding": np.broadcast_to(arrays["noise"][:, None], arrays["images"].shape[:2]),
        "node_states": arrays["anchors"],
        "widths": np.full(len(arrays["names"]), np.inf),
        "condition": np.ones(()),
        "truncation": np.zeros(()),
        "series_shape": np.zeros(len(arrays["box"]), int),
        "series": np.zeros((0, len(arrays["ranges"]))),
    }


def _shape_fault(arrays: dict[str, Array], schema: Schema) -> str | None:
    sizes: dict[str | int, int] = {2: 2}
    for key, (kinds, axes) in schema.items():
        if (array := arrays.get(key)) is None:
            return f"it lacks {key!r}"
        if array.dtype.kind not in kinds or array.ndim != len(axes):
            return f"{key!r} has the type {array.dtype} and the shape {array.shape}"
        if array.shape != tuple(map(sizes.setdefault, axes, array.shape)):
            return f"the shape {array.shape} of {key!r} does not fit the other arrays"
        if kinds in (REAL, COMPLEX):
            if array.real.itemsize != 8:
                return f"{key!r} is not in double precision"
            if np.isnan(array).any() or (key not in MAY_BE_INFINITE and np.isinf(array).any()):
                return f"{key!r} is not finite"
    return None


def _value_fault(arrays: dict[str, Array]) -> str | None:
    (start, stop), shape = arrays["levels"].tolist(), arrays["series_shape"].tolist()
    (n, m, r), (block_count, _, q) = arrays["node_states"].shape, arrays["images"].shape
    p, K, N = len(arrays["box"]), len(arrays["ranges"]), arrays["basis"].shape[1]
    sum_count = len(arrays["sums"])
    linear = not any(shape)
    least_allowance = min(arrays["rounding"].min(initial=0), arrays["truncation"])
    rules = {
        "the number of parameters": 1 <= p <= MAX_PARAMETERS,
        "the number of terms": block_count == K + 2 and (p == K if linear else K >= 1),
        "the shape of the series": (linear or min(shape) > 0) and math.prod(shape) == len(arrays["series"]),
        # MAX_BUDGET is the most eigensolves that a training may make.
        "the number of nodes": 1 <= n <= MAX_BUDGET and sum_count in (0, n),
        "the choice of levels": 0 <= start < stop <= N and stop - start == m,
        # V spans the selected states, and with "sums" all lower ones too. Its r vectors are independent, and
        # so are those of SV, which lie in a space of dimension q.
        "the size of the basis": (stop if sum_count else m) <= r <= min(N, q),
        "the allowance for rounding or truncation": least_allowance >= 0,
        "the width of an observable's spectrum": (arrays["widths"] >= 0).all(),
        "an interval": all((np.diff(arrays[key]) >= 0).all() for key in ("box", "ranges")),
    }
    if "varying_names" in arrays:
        _, shapes, terms, values, bounds = (arrays[key] for key in VARYING)
        rules["the series of an observable"] = (
            shapes.shape[1] == p + 1
            and (shapes > 0).all()
            and (bounds >= 0).all()
            and (shapes[:, -1].sum(), sum(map(math.prod, shapes.tolist()))) == (len(terms), len(values))
        )
    return next((f"{what} is impossible" for what, holds in rules.items() if not holds), None)
