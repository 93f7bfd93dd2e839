"""What the commands leave behind: figures, messages and an exit status."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    import pandas as pd

FAILED, BAD_INPUT, INTERRUPTED, TERMINATED = 1, 2, 130, 143


def save_plot(table: "pd.DataFrame", path: Path, **axes: Any) -> None:
    from .._plots.plot import plot
    from .._plots.save import save_figure, without_windows

    without_windows()
    save_figure(plot(table, **axes), path)


def fail(message: str, status: int) -> int:
    click.echo(f"fastpqnd: {' '.join(message.splitlines())}", err=True)
    return status
