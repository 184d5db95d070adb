"""Pick one of the columns or variables of a file."""

from collections.abc import Sequence

from mpcore.errors import InputError


class ChoiceNeeded(InputError):
    """The file offers several columns or matrices. Ask again with one of `options`."""

    def __init__(self, message: str, options: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.options = list(options)


def choose(options: Sequence[str], wanted: str | None, name: str, noun: str) -> str:
    if wanted is None and len(options) == 1:
        return options[0]
    if wanted in options:
        return str(wanted)
    alike = [option for option in options if option.casefold() == str(wanted).strip().casefold()]
    if wanted is not None and len(alike) == 1:
        return alike[0]
    problem = f"has more than one {noun}" if wanted is None else f"has no {noun} “{wanted}”"
    listed = ", ".join(options[:12]) + (", …" if len(options) > 12 else "")
    raise ChoiceNeeded(f"{name} {problem}. Choose one of: {listed}.", options)
