"""What the lessons claim, checked against contour integrals and full eigensolves."""
