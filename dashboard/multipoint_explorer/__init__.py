"""The page and the command line of Multipoint Explorer."""
