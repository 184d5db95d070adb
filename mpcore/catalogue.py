"""The catalogue under the name that the first release documented."""

from mpcore.models import POTENTIALS, drawn_potential, named_potential

__all__ = ["POTENTIALS", "drawn_potential", "named_potential"]
