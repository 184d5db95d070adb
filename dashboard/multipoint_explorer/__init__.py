"""The page and the command line of Multipoint Explorer; and for notebooks, `explore` and `plots`."""

from importlib import import_module
from typing import Any

__all__ = ["explore", "plots"]


def __getattr__(name: str) -> Any:
    """Both load Panel and HoloViews, which takes seconds that the command's --help should not."""
    if name == "plots":
        return import_module(f"{__name__}.plots")
    if name == "explore":
        return import_module(f"{__name__}.shell.notebook").explore
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
