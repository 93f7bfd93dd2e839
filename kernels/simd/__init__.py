"""An explicit vector type for Numba."""
