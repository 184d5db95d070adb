"""From references straight to styled plots, for a notebook or a script."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np

import mpcore
from mpcore import InputError, References
from mpcore.comparison import Family, checked_point, error_curve, inspect
from multipoint_explorer.plots import build, charts, states
from multipoint_explorer.plots.style import ROLES, name
from multipoint_explorer.plots.styling import layout, styled


def error_maps(
    refs: References,
    alpha1: Any,
    alpha2: Any,
    order: int = 2,
    *,
    continuation: bool = False,
    decades: int = 7,
    axes: tuple[int, int] = (0, 1),
    fixed: Sequence[float] | None = None,
    **options: Any,
) -> hv.Layout:
    """The error of standard theory, that of multipoint, and their ratio, over two weights.

    Parameters
    ----------
    refs : References
    alpha1, alpha2 : sequence of float
        The weights at the centres of the pixels.
    order : int
    continuation : bool
        Eigenvector continuation takes the place of standard theory.
    decades : int
        The colours of the errors reach from 1 down to ``10**-decades``.
    axes, fixed, **options
        As in `mpcore.error_maps`, which also takes W, rule, kappa and progress.

    Returns
    -------
    holoviews.Layout
        Three overlays. The first layer of each is an Image of the values, or a QuadMesh if the weights are
        not evenly spaced.

    Examples
    --------
    >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> refs = References(np.diag([0.0, 3.0]), [0.9 * flip, 1.1 * flip])
    >>> weights = np.linspace(0, 1, 11)
    >>> standard, multipoint, ratio = error_maps(refs, weights, weights)
    >>> multipoint.label, bool(ratio.get(0)[0.5, 0.5] > 1)
    ('Error of multipoint D₂', True)
    """
    if not 0 < decades <= 16:
        raise InputError(f"decades must be from 1 to 16, not {decades!r}.")
    options |= {"axes": axes, "fixed": fixed, "continuation": continuation, "marks": True}
    values = mpcore.error_maps(refs, alpha1, alpha2, order, **options)
    (x, rows), (y, columns) = (np.unique(np.asarray(a, float), return_index=True) for a in (alpha1, alpha2))
    rising = {key: pixels[np.ix_(rows, columns)] for key, pixels in values.items()}
    others = 0 if fixed is None else np.delete(fixed, axes).sum()
    maps = charts.ErrorMapCharts(x, y, rising, axes, 1 - others, decades)
    return layout(maps.comparison("EC" if continuation else "P", order, order))


def error_curves(
    refs: References,
    alpha: Sequence[float],
    order: int = 2,
    *,
    against: str = "spacing",
    x: Sequence[float] | None = None,
    continuation: bool = False,
    W: Any = None,
    rule: str = "best",
    kappa: float = 1,
) -> hv.Overlay:
    """The error of each method at G = Σ α_j G_j + W, as one thing varies.

    Parameters
    ----------
    refs : References
    alpha : sequence of float
        One weight for each reference.
    order : int
    against : {"spacing", "offset", "eta", "order"}
        The spacing ε moves the references to G_1 + ε (G_j − G_1), so ε = 1 is `refs`. The offset is Σα − 1,
        and the first two weights share its change. η multiplies W. The order runs from 0 to `order`.
    x : sequence of float, optional
        The values of ε, of the offset or of η. By default they span four or five decades.
    continuation : bool
        Adds eigenvector continuation.
    W, rule, kappa
        As in `mpcore.error_maps`.

    Returns
    -------
    holoviews.Overlay
        With one Curve for each method: standard, multipoint, and then continuation. Errors that rounding
        dominates leave a gap there, and follow as further Curves of grey dots.

    Examples
    --------
    >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> refs = References(np.diag([0.0, 3.0]), [0.9 * flip, 1.1 * flip])
    >>> plot = error_curves(refs, [0.5, 0.5], against="order")
    >>> [len(curve) for curve in plot.traverse(specs=[hv.Curve])]
    [3, 3]
    """
    if against not in (*charts.VARIABLES, "order"):
        raise InputError(f"against must be 'spacing', 'offset', 'eta' or 'order', not {against!r}.")
    family = Family(refs, W, kappa=kappa, rule=rule)
    point, orders = checked_point(family, alpha, order), _orders(order, continuation)
    if against == "order":
        if x is not None:
            raise InputError("Against the order there is no x: the curves run from 0 to `order`.")
        found = family.errors(point[None], order, continuation=continuation)
        return styled(charts.order_curve(found, orders, order, order + 1))
    curve, offset = error_curve(family, point, orders, against, x), float(np.sum(alpha)) - 1
    here, on_line = offset if against == "offset" else 1.0, abs(offset) < 1e-12 and W is None
    plot = charts.error_curve(
        against, curve.x, curve.errors, orders, here=here, on_line=on_line, lost=curve.lost_to_rounding
    )
    return styled(plot)


def state_plots(
    refs: References,
    alpha: Sequence[float],
    order: int = 2,
    *,
    x: Sequence[float] | None = None,
    basis: Any = None,
    continuation: bool = False,
    W: Any = None,
    rule: str = "best",
    kappa: float = 1,
) -> hv.Layout:
    """The exact state and each method's at G = Σ α_j G_j + W, beside their differences from the exact one.

    The exact state is real and positive where it is largest, and the others share its phase. Of a complex
    state the real part is shown, and of a group of levels the density Σ |ψ|².

    Parameters
    ----------
    refs, alpha, order, continuation, W, rule, kappa
        As in `error_curves`.
    x : sequence of float, optional
        The position of each component, or of each row of `basis`. By default they are counted.
    basis : array, optional
        The basis functions as columns, such as ``PlaneWaves.functions(x)``.

    Returns
    -------
    holoviews.Layout
        Two overlays of Curves. A method that is undefined here has none.

    Examples
    --------
    >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> refs = References(np.diag([0.0, 3.0]), [1.9 * flip, 2.1 * flip])
    >>> shapes, differences = state_plots(refs, [0.5, 0.5])
    >>> (shapes.get(0)["y"] ** 2).round(6)
    array([0.8, 0.2])
    """
    family = Family(refs, W, kappa=kappa, rule=rule)
    point, orders = checked_point(family, alpha, order), _orders(order, continuation)
    size = refs.H0.shape[0]
    if basis is not None and np.shape(basis)[1:] != (size,):
        raise InputError(
            f"basis must have {size} columns, one for each component, not the shape {np.shape(basis)}."
        )
    count = size if basis is None else np.shape(basis)[0]
    if x is not None and np.shape(x) != (count,):
        raise InputError(f"x must have {count} entries, not the shape {np.shape(x)}.")

    columns = inspect(family, point, order, orders, continuation=continuation).states
    shapes = states.profiles(
        {key: state if basis is None else basis @ state for key, state in columns.items()}
    )
    exact = shapes.pop("exact")
    places = np.arange(count) if x is None else np.asarray(x, float)
    lines, differences = [build.line("exact", places, exact.real, "exact", width=5)], []
    for method, shape in shapes.items():
        lines.append(build.line(name(method, order), places, shape.real, ROLES[method], width=2.2))
        differences.append(build.line(name(method, order), places, (shape - exact).real, ROLES[method]))

    title, quantity = ("Densities", "density") if len(refs.levels) > 1 else ("States", "state")
    x_label, y_label = (
        "component" if x is None else "position x",
        quantity + ", real part" * np.iscomplexobj(exact),
    )
    return layout(
        [
            build.curves(title, x_label, y_label, lines),
            build.curves("Difference from exact", x_label, "difference", differences),
        ]
    )


def _orders(order: int, continuation: bool) -> dict[str, int]:
    return dict.fromkeys(("P", "D", "EC") if continuation else ("P", "D"), order)
