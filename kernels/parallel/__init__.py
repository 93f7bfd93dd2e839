"""Threads that share one frame."""
