"""What the header of a file says about one of its variables."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Variable:
    name: str  # empty for the one array of a .npy file
    shape: tuple[int, ...]  # as the program that saved it shows it
    kind: str  # its NumPy dtype, or its MATLAB class
    # None unless it is a dense array of numbers. It works while the file is open.
    read: Callable[[], np.ndarray] | None

    def __str__(self) -> str:
        shape = str(self.shape) if self.shape or self.read else ""
        parts = [self.name, shape, "" if self.read else self.kind]
        return " ".join(part for part in parts if part)
