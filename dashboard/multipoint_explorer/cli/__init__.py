"""The `multipoint` command."""
