"""The home screen as one HTML file, with sliders over values that were computed in advance."""
