"""Slow, obvious counterparts of the kernels. They import nothing from the package."""
