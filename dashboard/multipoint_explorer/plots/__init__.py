"""Plots as HoloViews objects."""
