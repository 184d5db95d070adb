"""The files in assets/ and dashboard/app.py, which a wheel carries inside this package."""

from functools import cache
from pathlib import Path

_HERE = Path(__file__).parent
ASSETS = _HERE / "assets" if (_HERE / "assets").is_dir() else _HERE.parents[1] / "assets"
APP = _HERE / "app.py" if (_HERE / "app.py").is_file() else _HERE.parent / "app.py"


@cache
def asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")
