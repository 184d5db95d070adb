"""What the view of a user's model says. A parameter's name is users' text, so it is always escaped."""

from html import escape
from math import isnan

import numpy as np

from multipoint_explorer.compute import model
from multipoint_explorer.compute.model import METHODS, Errors
from multipoint_explorer.live import html
from multipoint_explorer.plots.style import ROLES
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.words import figure, percent, state_in_words

GOOD, SMALLEST = 1e-3, 1e-10  # errors. An iterative solver resolves no smaller ones.
STOPPED = "Stopped. The plots show what was computed so far."


def _method(method: str) -> str:
    return html.term(ROLES[method] + " theory" * (method == "P"), ROLES[method])


def _listed(items: list[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}"


def _error(errors: Errors, method: str) -> str:
    error = errors.of(method)
    size = f"under {figure(SMALLEST)}" if error.value[0] < SMALLEST else figure(error.value[0])
    return f"{size} with {_method(method)}" + " (dominated by rounding)" * bool(error.dominated[0])


def verdict(scenario: Scenario, here: Errors, curve: Errors | None) -> str:
    """It names no winner, since equal orders are not equal costs."""
    name, state = escape(scenario.record.parameter), state_in_words(scenario.levels)
    where = f"At {name} = {figure(scenario.lambda_target, 6)}"
    if here.failures:
        headline = f"{where} there is no result."
    elif isnan(here.values[0, 0]):
        headline = f"{where} there is no error to measure, since a gap beside {state} closes."
    else:
        sizes = _listed([_error(here, method) for method in METHODS])
        headline = f"{where} and order {scenario.order}, the error of {state} is {sizes}."
    if curve is None:
        return html.verdict(headline)
    shares = [
        f"{percent(np.mean(curve.of(method).value < GOOD))} with {_method(method)}" for method in METHODS
    ]
    return html.verdict(
        headline,
        f"Of {curve.values.shape[1]} points along {name}, it is under {figure(GOOD)} at {_listed(shares)}. "
        "Equal orders are not equal costs.",
    )


def failures(messages: list[str]) -> str:
    distinct = list(dict.fromkeys(messages))
    if not distinct:
        return ""
    more = len(distinct) - 1
    rest = f"That point and {more:,} more are" if more else "That point is"
    return html.note(f"{distinct[0]} {rest} left blank.", fault=True)


def unresolved(scenario: Scenario, places: list[float]) -> str:
    if not places:
        return ""
    where = f"{scenario.record.parameter} = {figure(places[0], 6)}"
    return html.note(
        f"The branches could not be followed on the step to {where}, and may swap there. Does H jump?"
    )


def description(scenario: Scenario) -> str:
    own = model.record(scenario).model
    source = f"{own.name} in {own.file.name}" if own.file else "Your Hamiltonian"
    return f"{source}, of dimension {own.H.H0.shape[0]:,}"
