"""A scenario as the query of a link. It holds every setting, so that changed defaults cannot change it."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, urlencode

from mpcore import InputError
from multipoint_explorer.scenario.kinds import quoted
from multipoint_explorer.scenario.settings import FOR_MATRICES, KINDS, LABELS, SLOTS, Scenario, Upload

VERSION = 1
FOREIGN = ("v", "tab", "theme", "files")
PLACES = ("lesson", "study")  # a study's controls are "study.name"


def is_place(name: str) -> bool:
    return name.partition(".")[0] in PLACES


def settings(scenario: Scenario) -> dict[str, str]:
    return {name: kind.text(getattr(scenario, name)) for name, kind in KINDS.items()}


def fingerprint(uploads: tuple[Upload, ...]) -> str:
    """Names these uploads in a link, so that only the very same ones can come back with it."""
    return hashlib.sha256(json.dumps([u.key for u in uploads]).encode()).hexdigest()[:24] if uploads else ""


def to_query(scenario: Scenario, **view: str) -> str:
    files = {"files": fingerprint(scenario.uploads)} if scenario.uploads else {}
    return urlencode({"v": VERSION} | settings(scenario) | files | view, quote_via=quote, safe=",:")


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
    try:
        return scenario.changed(**good, uploads=uploads), problems
    except InputError as error:  # the lock took a weight out of range
        return scenario.changed(**good | {"on_line": False}, uploads=uploads), [*problems, str(error)]
