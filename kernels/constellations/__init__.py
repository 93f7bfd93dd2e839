"""Labelled points: mapping, slicing, posteriors and bit ratios."""
