"""One module a view. Views hold no mathematics."""
