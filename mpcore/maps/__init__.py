"""Error maps over two of the α_j."""

from mpcore.maps.patch import ABSOLUTE
from mpcore.maps.window import error_maps

__all__ = ["ABSOLUTE", "error_maps"]
