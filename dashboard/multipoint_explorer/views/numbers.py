"""The numbers behind the verdict, for those who ask."""

from collections.abc import Mapping

from mpcore.comparison import Report
from multipoint_explorer.live.html import term
from multipoint_explorer.plots.style import ROLES, name, symbol
from multipoint_explorer.words import figure


def _energy(value: float) -> str:
    return f"{value:#.11g}".replace("-", "−")


def numbers(report: Report, orders: Mapping[str, int], exact: str, finer: tuple[str, float] | None) -> str:
    """`exact` names the full solve. `finer` is a larger basis, and the energy in it."""
    rows = [(term(exact, "exact"), "", _energy(report.energies["exact"]))]
    for method, order in orders.items():
        if method in report.energies:
            key, title = f"{method}{order}", term(name(method, order), ROLES[method])
            title += f" from {symbol('G', report.about + 1)}" if method == "P" else ""
            error = figure(report.errors[key], 3) + ", lost in rounding" * report.lost_to_rounding(key)
            rows.append((title, error, _energy(report.energies[method])))
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    html = f"<table><tr><th></th><th>{term('relative error', 'error')}</th><th>energy</th></tr>{body}</table>"
    if finer:
        basis, energy = finer
        html += (
            f"<p>With {basis} the energy is {_energy(energy)}, so the basis error is about "
            f"{figure(abs(energy - report.energies['exact']))}. No method here can mend that.</p>"
        )
    small = report.smallness
    facts = (
        f"{term('spread', 'spread')} δ<sub>G</sub> {figure(small.delta_G)}",
        f"{term('off the line', 'offset')} δ<sub>α</sub> {figure(round(small.delta_alpha, 14))}",
        f"{term('off the plane', 'plane')} δ<sub>W</sub> {figure(small.delta_W)}",
        term("gap holds" if report.gap.holds else "gap fails", "gap"),
    )
    return f'{html}<p class="facts">{" · ".join(facts)}</p>'
