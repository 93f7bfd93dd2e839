"""Curves and constellations."""
