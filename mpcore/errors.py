"""What mpcore raises and warns."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause."""


class DegenerateLevelError(InputError):
    """The chosen level equals a neighbour. `group` is the smallest isolated range of levels around it."""

    def __init__(self, message: str, group: range = range(0)) -> None:
        super().__init__(message)
        self.group = group


class ConvergenceError(RuntimeError):
    """An iterative solver stopped short of its tolerance."""


class CostWarning(UserWarning):
    """An emulator's query saves little or nothing over a direct solve, so its training will not pay."""


class GapWarning(UserWarning):
    """No one interval isolates the level: the formulas give numbers that the theory does not cover."""


class InputWarning(UserWarning):
    """The input was read, but something about it deserves a look."""


class RoundingWarning(UserWarning):
    """Cancellation has cost a series so many digits that rounding may be most of its error."""
