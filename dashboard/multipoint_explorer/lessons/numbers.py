"""The {{numbers}} in a lesson's text, computed as the plots beside it are."""

import re
from collections.abc import Mapping
from math import isfinite, nan

from mpcore import InputError
from multipoint_explorer.compute import admission, results
from multipoint_explorer.lessons.stage import Scene
from multipoint_explorer.scenario.kinds import Real, Whole, quoted
from multipoint_explorer.scenario.settings import KINDS, Scenario
from multipoint_explorer.tabs import TABS
from multipoint_explorer.words import figure

SETTINGS = (*(name for name, kind in KINDS.items() if isinstance(kind, Real | Whole)), "offset")


def _errors(scenario: Scenario, key: str) -> Mapping[str, float]:
    admission.admit(scenario, admission.point)
    return results.report(scenario.changed(rival=key.startswith("EC")), lambda fraction: None).errors


def _term(term: str, scene: Scene) -> float:
    key, _, changes = (part.strip() for part in term.partition("@"))
    scenario = scene.after(changes).scenario
    if key in SETTINGS:
        return float(getattr(scenario, key))
    for tab in TABS.values():
        if key in tab.quoted:
            if tab.shows_problem:
                admission.admit(scenario, tab.need)
            return tab.numbers(scenario)[key]
    known = _errors(scenario, key)
    if key not in known:
        raise InputError(f"There is no number {quoted(key)}; use P2, D2, EC1, spacing or the like.")
    return known[key]


def _fraction(expression: str) -> tuple[str, str | None]:
    """The two sides of the slash, if any. In a formula a slash counts only before the name of a number."""
    names = "|".join([r"(?:P|D|EC)\d+", *SETTINGS, *(key for tab in TABS.values() for key in tab.quoted)])
    for slash in re.finditer("/", expression):
        left, right = expression[: slash.start()], expression[slash.end() :]
        if "formula" not in left.rpartition("&")[2] or re.match(rf"\s*({names})\s*(@|$)", right):
            return left, right
    return expression, None


def number(expression: str, scene: Scene) -> float:
    """An error or a setting, such as `D2` or `D2 @ spacing=0.1`; or one of these over another."""
    numerator, denominator = _fraction(expression)
    value = _term(numerator, scene)
    return value if denominator is None else value / (_term(denominator, scene) or nan)


def fill(text: str, scene: Scene) -> str:
    """The text with each {{expression}} replaced by its value."""

    def written(match: re.Match[str]) -> str:
        expression = match[1].strip()
        value = number(expression.removesuffix("%"), scene)
        if not isfinite(value):
            return "undefined"
        if expression.endswith("%"):
            return f"{figure(100 * value)}\N{NO-BREAK SPACE}%"
        is_setting = expression.partition("@")[0].strip() in SETTINGS and _fraction(expression)[1] is None
        return figure(value, 6 if is_setting and abs(value) >= 1e-3 else 2)

    return re.sub(r"\{\{(.*?)\}\}", written, text)
