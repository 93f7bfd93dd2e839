"""Counts, their intervals, the results table and its file."""
