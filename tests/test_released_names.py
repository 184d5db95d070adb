"""What the released packages and their documented submodules exported is still there."""

from importlib import import_module
from inspect import get_annotations
from pathlib import Path

import pytest

# A line holds a module, one of its exports, and that one's public members. Never edit them.
RELEASED = sorted(Path(__file__).parent.glob("released-names-*.txt"))


@pytest.mark.parametrize("release", RELEASED, ids=lambda path: path.stem)
def test_no_released_name_is_gone(release):
    missing = []
    for module, name, *members in map(str.split, release.read_text(encoding="utf-8").splitlines()):
        export = getattr(import_module(module), name)
        fields = [field for kind in getattr(export, "__mro__", ()) for field in get_annotations(kind)]
        missing += [
            f"{module}.{name}.{member}" for member in members if member not in [*dir(export), *fields]
        ]
    assert missing == []
