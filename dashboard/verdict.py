"""One plain sentence on who wins at the current point."""

from dataclasses import dataclass
from math import isnan

from dashboard import results
from dashboard.plots.charts import name
from dashboard.plots.spec import Role
from dashboard.plots.style import ROLES, symbol
from dashboard.scenario import Scenario
from mpcore.inspection import Report
from mpcore.slopes import NOISE

USELESS = 0.5  # relative error


@dataclass(frozen=True)
class Verdict:
    sentence: str
    winner: Role | None
    errors: str


def figure(value: float, digits: int = 2) -> str:
    """5.6, 120, 0.0011 or 1.9e−4."""
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or 1e-3 <= abs(rounded) < 1e5:
        return f"{rounded:g}".replace("-", "−")
    mantissa, _, exponent = f"{rounded:.{digits - 1}e}".partition("e")
    return f"{mantissa}e{int(exponent)}".replace("-", "−")


def verdict(scenario: Scenario, report: Report) -> Verdict:
    chosen = results.orders(scenario)
    error = {method: report.errors[f"{method}{order}"] for method, order in chosen.items()}
    listed = " · ".join(f"{symbol(m, chosen[m])} {figure(e)}" for m, e in error.items() if not isnan(e))
    best, other = sorted((scenario.opponent, "D"), key=error.__getitem__)
    first, second, winner = name(best, chosen[best]), name(other, chosen[other]), None
    if isnan(error["D"]):
        sentence = "Here the weights add up to zero, so multipoint is undefined."
    elif error[other] < NOISE:
        sentence = f"Here {first} and {second} are both exact to rounding."
    elif error[best] > USELESS:
        sentence = f"Here neither {first} nor {second} is usable."
    elif error[other] < 1.05 * error[best]:
        sentence = f"Here {first} and {second} are equally accurate."
    elif error[best] < NOISE / 100:
        sentence, winner = f"Here {first} is exact to rounding, and {second} is not.", ROLES[best]
    else:
        factor = figure(error[other] / error[best])
        sentence, winner = f"Here {first} is {factor}× more accurate than {second}.", ROLES[best]
    return Verdict(sentence, winner, listed)
