"""Numba kernels: arrays and numbers in, arrays out. They are private, and trust their inputs."""
