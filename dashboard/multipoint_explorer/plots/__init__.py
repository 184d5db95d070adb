"""Plots: described once in `spec`, and drawn by `live_*` (Bokeh) or `static` (Matplotlib)."""
