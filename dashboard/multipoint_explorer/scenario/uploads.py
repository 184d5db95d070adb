"""What an upload holds, read once for all who bring the same file."""

from typing import Any

from mpcore.readers import load_matrix, load_potential
from multipoint_explorer.cache import cached
from multipoint_explorer.scenario.settings import SLOTS, Upload


def read_upload(upload: Upload) -> Any:
    load = load_potential if upload.role in SLOTS else load_matrix
    return cached(("upload", upload.key), lambda: load(upload.data, upload.name, upload.choice))
