"""Compiling and caching."""
