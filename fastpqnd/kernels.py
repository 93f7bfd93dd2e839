"""Make the checkout's top-level `kernels/` importable as `fastpqnd.kernels`.

A built package holds a real `kernels` folder here, which Python prefers to this module.
"""

from pathlib import Path

__path__ = [str(Path(__file__).resolve().parent.parent / "kernels")]
