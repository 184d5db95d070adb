"""A scenario as one file: a zip of scenario.json and the uploads, byte for byte."""

import io
import json
import zipfile
from dataclasses import replace
from typing import Any

from mpcore import ChoiceNeeded, InputError
from mpcore.readers import ALL_BLOCKS, limits, unpack_zip
from multipoint_explorer import budget
from multipoint_explorer.cache import size_in_bytes
from multipoint_explorer.scenario import links
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.scenario.uploads import MATRIX_ROLES, SLOTS, Upload, check_overlap, read_upload

FORMAT, INDEX, SUFFIX = "multipoint-scenario", "scenario.json", ".multipoint"
MAX_INDEX_BYTES = limits.MIB
MAX_TOTAL_UPLOADS = 4 * limits.MAX_UPLOAD_BYTES
MAX_FILE_BYTES = MAX_TOTAL_UPLOADS + 2 * limits.MIB


def check_uploads(uploads: tuple[Upload, ...]) -> None:
    """What a scenario may hold, so that it can always be saved and opened again."""
    if sum(len(upload.data) for upload in uploads) > MAX_TOTAL_UPLOADS:
        raise InputError(f"Together the uploads exceed the limit of {MAX_TOTAL_UPLOADS // limits.MIB} MiB.")
    roles = [upload.role for upload in uploads]
    if roles.count("G") > limits.MAX_REFERENCES:
        raise InputError(f"There can be at most {limits.MAX_REFERENCES} references.")
    if twice := [role for role in roles if role != "G" and roles.count(role) > 1]:
        raise InputError(f"There can be only one file for {twice[0]}.")
    loaded = _read_within_budget(uploads)
    sizes = [(u.name_among(uploads), item.matrix.shape[0]) for u, item in loaded if u.role in MATRIX_ROLES]
    for name, size in sizes[1:]:
        if size != sizes[0][1]:
            raise InputError(f"{name} has dimension {size}, but {sizes[0][0]} has {sizes[0][1]}.")
    for upload in uploads:
        if upload.role == "overlap":
            check_overlap(upload)


def _read_within_budget(uploads: tuple[Upload, ...]) -> list[tuple[Upload, Any]]:
    """One by one, since small compressed files can hold large matrices."""
    loaded, size = [], 0
    for upload in uploads:
        loaded.append((upload, item := read_upload(upload)))
        size += 3 * size_in_bytes(item)  # as read, in the solver's format, and less the first reference
        if size > budget.current().memory:
            what = f"The files up to {upload.name_among(uploads)}"
            raise budget.too_large(
                what, size, "Bring fewer or smaller matrices, or store them as sparse ones"
            )
    return loaded


def save(scenario: Scenario) -> bytes:
    entries = [
        {"role": upload.role, "name": upload.name, "choice": upload.choice, "member": f"uploads/{k}"}
        for k, upload in enumerate(scenario.uploads)
    ]
    index = {
        "format": FORMAT,
        "version": links.VERSION,
        "settings": links.settings(scenario),
        "uploads": entries,
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(INDEX, json.dumps(index, indent=1, ensure_ascii=False))
        for k, upload in enumerate(scenario.uploads):
            archive.writestr(f"uploads/{k}", upload.data)
    return buffer.getvalue()


def load(
    data: bytes, name: str, fingerprint: str | None = None, start: Scenario | None = None
) -> tuple[Scenario, list[str]]:
    """The scenario, and a sentence for each setting left out. A bare scenario.json opens too.

    With a `fingerprint`, the uploads must be those that it named when they were saved. A model is in
    no file, and comes only from `start`.
    """
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_FILE_BYTES // limits.MIB} MiB.")
    members = unpack_zip(data, name) if data.startswith(b"PK") else {INDEX: data}
    # Unpacking and packing again often adds a folder around it all.
    path = min((key for key in members if key.rpartition("/")[2] == INDEX), key=len, default=INDEX)
    index = _index(members.get(path, b""), name)
    try:
        uploads = tuple(
            _upload(entry, members, path.removesuffix(INDEX)) for entry in index.get("uploads", [])
        )
    except (KeyError, TypeError) as error:
        raise InputError(f"{name} is incomplete: an upload that it lists is missing or damaged.") from error
    if fingerprint not in (None, links.fingerprint(uploads)):
        raise InputError(f"{name} holds other uploads than the link names.")
    uploads = tuple(map(_with_former_choice, uploads))
    check_uploads(uploads)
    return links.from_settings(index["settings"], uploads, start)


def _index(data: bytes, name: str) -> dict[str, Any]:
    refusal = f"{name} is not a scenario file"
    if not data.strip() or len(data) > MAX_INDEX_BYTES:
        raise InputError(f"{refusal}: it holds no {INDEX}.")
    try:
        index = json.loads(data)
    except json.JSONDecodeError as error:
        raise InputError(f"{refusal}: line {error.lineno} is not JSON ({error.msg}).") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{refusal}: it is not JSON in UTF-8 or UTF-16.") from error
    if (
        not isinstance(index, dict)
        or index.get("format") != FORMAT
        or not isinstance(index.get("settings"), dict)
    ):
        raise InputError(f"{refusal}: it lacks the format “{FORMAT}” or the settings.")
    if index.get("version") not in (links.VERSION, str(links.VERSION)):
        raise InputError(
            f"{name} has format version {str(index.get('version'))[:20]}, and this release reads version "
            f"{links.VERSION}. Update Multipoint Explorer to open it."
        )
    return index


def _upload(entry: dict[str, Any], members: dict[str, bytes], folder: str) -> Upload:
    if entry["role"] not in (*SLOTS, *MATRIX_ROLES):
        raise KeyError(entry["role"])
    choice = None if entry["choice"] is None else str(entry["choice"])
    return Upload(entry["role"], str(entry["name"])[:255], members[folder + entry["member"]], choice)


def _with_former_choice(upload: Upload) -> Upload:
    try:
        read_upload(upload)
    except ChoiceNeeded as question:
        return replace(upload, choice=_former_reading(question, upload.choice))
    return upload


def _former_reading(question: ChoiceNeeded, choice: str | None) -> str:
    """The answer that gives what the release that saved the file read, without asking."""
    for option in question.options:  # It joined all blocks of rows.
        parts = option.split("@")
        if ALL_BLOCKS in parts and choice in (None, "@".join(part for part in parts if part != ALL_BLOCKS)):
            return option
    if choice is not None:
        raise question
    return question.options[0]  # Readers list any other former reading first.
