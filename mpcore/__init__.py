"""Multipoint perturbation theory."""
