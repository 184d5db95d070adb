"""Plots as HoloViews objects: `build` makes them, `read` takes them apart and `styling` styles them.

The functions exported here go all the way from references, an emulator or a table to a notebook's plot.
"""

from multipoint_explorer.plots.energy_levels import levels
from multipoint_explorer.plots.notebook import error_curves, error_maps, state_plots
from multipoint_explorer.plots.precision import work_precision

__all__ = ["error_curves", "error_maps", "levels", "state_plots", "work_precision"]
