"""One plain sentence on who wins at the current point."""

from dataclasses import dataclass
from math import isnan

from mpcore.comparison import Report
from mpcore.theory import NOISE
from multipoint_explorer.compute import results
from multipoint_explorer.plots.style import ROLES, Role, name, symbol
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.words import figure

USELESS = 0.5  # relative error


@dataclass(frozen=True)
class Verdict:
    sentence: str
    winner: Role | None
    errors: str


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
