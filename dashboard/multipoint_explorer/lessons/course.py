"""All lessons in their order, and the addresses by which links name them."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from mpcore import InputError
from multipoint_explorer.lessons.lesson import Lesson, read
from multipoint_explorer.resources import ASSETS

# Links once named a lesson by its position. These lessons came later, so they must not shift that count.
ADDED_AFTER_NUMBERED_LINKS = ("in-motion", "two-levels", "divergent")


@dataclass(frozen=True)
class Course:
    lessons: dict[str, Lesson]  # by address
    problems: list[str]  # a sentence for each file that was left out

    @property
    def aliases(self) -> dict[str, str]:
        """The address that each number in a link stands for."""
        addresses = list(self.lessons)
        older = [address for address in addresses if address not in ADDED_AFTER_NUMBERED_LINKS]
        return {str(k): address for k, address in enumerate(older + addresses[len(older) :], start=1)}

    def find(self, name: str) -> str | None:
        """The address of the lesson that a link names, by address or by number."""
        return name if name in self.lessons else self.aliases.get(name.strip().lstrip("0"))

    def after(self, address: str) -> str | None:
        addresses = list(self.lessons)
        return next(iter(addresses[addresses.index(address) + 1 :]), None)


def load_course() -> Course:
    """The built-in lessons, then those in the folder $MULTIPOINT_LESSONS.

    The built-in 2-closer.md has the address "closer", and that folder's week-1.md has "own-week-1".
    """
    built_in = sorted(
        _files(ASSETS / "lessons"), key=lambda path: len(re.split(r"\D", path.name)[0])
    )  # 9, 10
    files = [(re.sub(r"^\d+-(?=\D)", "", path.stem), path) for path in built_in]
    course = Course({}, [])
    if folder := os.environ.get("MULTIPOINT_LESSONS"):
        files += [(f"own-{path.stem}", path) for path in _files(Path(folder))]
        if not Path(folder).is_dir():
            course.problems.append(
                "MULTIPOINT_LESSONS names no folder, so only the built-in lessons are here."
            )
    for address, path in files:
        is_free = address not in course.lessons and not address.isdigit()
        try:
            course.lessons[address if is_free else path.name] = read(path)
        except InputError as error:
            course.problems.append(str(error))
    return course


def _files(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!.]*.[mM][dD]"))  # macOS leaves a ._copy beside each file
