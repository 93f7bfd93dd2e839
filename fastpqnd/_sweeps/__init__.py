"""Sweeps: grids, scheduling, local and Dask runs, and progress."""
