"""Drawing a figure once in a notebook."""

import functools
import sys
from typing import Any

from matplotlib.figure import Figure


def show_once(figure: Figure) -> None:
    """A notebook shows a cell's last value, and then every open figure. So showing closes it."""
    pyplot = sys.modules.get("matplotlib.pyplot")
    if pyplot and figure.canvas.manager and pyplot.get_backend().endswith("inline"):
        vars(figure)["_repr_mimebundle_"] = functools.partial(_close, figure)


def _close(figure: Figure, **_: Any) -> None:
    """Offering no form of its own, it leaves the drawing to IPython's usual formats."""
    import matplotlib.pyplot as plt

    plt.close(figure)
