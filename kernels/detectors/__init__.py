"""Detecting one frame."""
