"""A scenario as the query of a link. It holds every setting, so that changed defaults cannot change it."""

import hashlib
import json
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode

from mpcore import InputError
from multipoint_explorer.scenario.kinds import quoted
from multipoint_explorer.scenario.problems import PROBLEMS
from multipoint_explorer.scenario.settings import FOR_MATRICES, KINDS, LABELS, Scenario
from multipoint_explorer.scenario.uploads import SLOTS, Upload

VERSION = 1
NO_MODEL = (
    "These settings are of a user's model, and need a server started as in “multipoint serve model.py”."
)
FOREIGN = ("v", "tab", "theme", "files", "enlarged")
PLACES = ("lesson", "study", "plots")  # a study's controls are "study.name"


def is_place(name: str) -> bool:
    return name.partition(".")[0] in PLACES


def predates_plots(query: Mapping[str, str]) -> bool:
    """Whether Explore wrote this link when it showed all its plots at once, and so named no choice."""
    is_written = "v" in query and "decades" in query  # a typed link names only a few settings
    return is_written and "plots" not in query and query.get("tab", "explore") in ("explore", "own")


def settings(scenario: Scenario) -> dict[str, str]:
    return {name: kind.text(getattr(scenario, name)) for name, kind in KINDS.items()}


def fingerprint(uploads: tuple[Upload, ...]) -> str:
    """Names these uploads in a link, so that only the very same ones can come back with it."""
    return hashlib.sha256(json.dumps([u.key for u in uploads]).encode()).hexdigest()[:24] if uploads else ""


def to_query(scenario: Scenario, **view: str) -> str:
    files = {"files": fingerprint(scenario.uploads)} if scenario.uploads else {}
    return urlencode({"v": VERSION} | settings(scenario) | files | view, quote_via=quote, safe=",:")


def parse_query(query: str) -> dict[str, str]:
    """The values in a query that may have been typed. assets/page.html does the same for the address bar.

    In a formula and in an exponent "+" is a plus. It is a space only if the formula was encoded as by a form,
    which escapes the colon or the plus signs, and never writes %20.
    """

    def with_plus(value: re.Match[str]) -> str:
        is_encoded = "%2B" in value[0].upper() and "%20" not in value[0]
        return value[0] if is_encoded else value[0].replace("+", "%2B")

    pairs = parse_qsl(re.sub(r"formula:[^&]*|\d[eE]\+\d", with_plus, query.strip()), keep_blank_values=True)
    return {name.strip(): value.strip() for name, value in pairs}


def from_settings(
    values: Mapping[str, Any], uploads: tuple[Upload, ...] = (), start: Scenario | None = None
) -> tuple[Scenario, list[str]]:
    """The scenario, and a sentence for each value that had to be left out."""
    scenario, problems, good = start or Scenario(), [], {}
    if str(values.get("v", VERSION)) != str(VERSION):
        problems.append(
            f"The format version is {quoted(values['v'])}, and this release reads version {VERSION}."
        )
    for name, value in values.items():
        if name in KINDS:
            try:
                good[name] = KINDS[name].check(value)
            except InputError as error:
                problems.append(f"{LABELS[name]}: {error} The default is used.")
        elif name not in FOREIGN and not is_place(name) and not name.startswith("bokeh-"):
            problems.append(f"There is no setting {quoted(name)}.")
    if not scenario.model and good.pop("theta", None):
        problems.append(NO_MODEL)
    roles = {upload.role for upload in uploads}
    needy = [slot for slot in SLOTS if good.get(slot) == "table" and slot not in roles]
    needy += ["problem"] if good.get("problem") == "matrices" and "H0" not in roles else []
    for name in needy:
        for dropped in FOR_MATRICES if name == "problem" else [name]:
            good.pop(dropped, None)
        problems.append(
            f"{LABELS[name]}: this came from uploaded files, which do not fit in a link. The default is "
            "shown instead; ask for the scenario file."
        )
    if good.get("problem", scenario.problem) != scenario.problem:
        # A stored scenario without μ has always meant the default one.
        good = {name: value for name, value in PROBLEMS[good["problem"]].start.items() if name != "mu"} | good
    try:
        return scenario.changed(**good, uploads=uploads), problems
    except InputError as error:  # the lock took a weight out of range
        return scenario.changed(**good | {"on_line": False}, uploads=uploads), [*problems, str(error)]
