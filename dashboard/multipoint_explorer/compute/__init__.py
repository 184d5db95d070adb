"""From a scenario to plain results, through the shared cache."""
