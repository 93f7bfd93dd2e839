"""Frames of so few symbols that A fits in a matrix, and their likelihood can be searched."""
