"""Plots: described once in `spec`, and drawn by `live` (Bokeh) or `static` (Matplotlib)."""
