"""The settings: their checks, their presets, and their forms as a link and as a file."""
