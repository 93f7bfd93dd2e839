"""Checks of numbers and arrays, and components with their text forms."""
