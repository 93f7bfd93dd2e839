"""Progress on standard error: a bar on a terminal or in a notebook, plain lines in a log."""

import sys
import threading
import time
from collections.abc import Iterable

from tqdm import tqdm

from .._link.link import Link
from .._link.settings import LINK_SETTINGS
from .._runtime.forks import after_fork
from .._validation.components import format_value

_HEARTBEAT_SECONDS = 30
# A notebook keeps a blank line where a bar was, which a short sweep is not worth.
_NOTEBOOK_DELAY_SECONDS = 0.5


class _Bar(tqdm):
    """tqdm's own would leave a thread behind, and its lock would fix how processes start."""

    monitor_interval = 0


@after_fork
def _renew_lock() -> None:
    _Bar.set_lock(threading.RLock())


_renew_lock()


def _is_notebook() -> bool:
    streams = sys.modules.get("ipykernel.iostream")
    return streams is not None and isinstance(sys.stderr, streams.OutStream)


class Progress:
    def __init__(self, links: list[Link], wanted: bool | None) -> None:
        is_watched = _is_notebook() or (sys.stderr is not None and sys.stderr.isatty())
        self._bar = _Bar(
            total=len(links),
            disable=wanted is False or not is_watched,
            delay=_NOTEBOOK_DELAY_SECONDS if _is_notebook() and not wanted else 0,
            leave=False,
            dynamic_ncols=True,
            miniters=0,
            bar_format="{percentage:3.0f}%|{bar:12}| {elapsed}<{remaining} {desc}",
        )
        self._writes_lines = bool(wanted) and not is_watched
        self._links, self._shares_done = links, [0.0] * len(links)
        self._varying = [s for s in LINK_SETTINGS if len({getattr(x, s) for x in links}) > 1]
        self._began = self._last_line = time.monotonic()

    def _settings(self, index: int, names: Iterable[str]) -> list[str]:
        return [f"{name}={format_value(getattr(self._links[index], name))}" for name in names]

    def describe(self, index: int) -> str:
        return " ".join(self._settings(index, self._varying or ["snr_db"]))

    def resume(self, states: list[tuple[int, int]]) -> None:
        """Start from each link's saved frames and frames to go."""
        self._shares_done = [frames / (frames + to_go) for frames, to_go in states]
        # Saved work must not count towards the speed.
        self._bar.n = self._bar.last_print_n = self._bar.initial = sum(self._shares_done)
        if any(self._shares_done) and (self._writes_lines or not self._bar.disable):
            done = f"{self._shares_done.count(1)} of {len(states)} links are done"
            _Bar.write(f"resuming from the results file, in which {done}", file=sys.stderr)

    def update(self, index: int, frames: int, to_go: int) -> None:
        if self._bar.disable and not self._writes_lines:
            return
        # What changes fastest comes first, since a narrow terminal cuts the end off.
        settings = self._settings(index, self._varying[::-1])
        status = " ".join([f"[{index + 1}/{len(self._links)}]", f"frames={frames}", *settings])
        if not self._bar.disable:
            gain = max(0, (frames / (frames + to_go) if to_go else 1) - self._shares_done[index])
            self._shares_done[index] += gain
            self._bar.set_description_str(status, refresh=False)
            self._bar.update(min(gain, len(self._links) - self._bar.n))
        now = time.monotonic()
        if self._writes_lines and (not to_go or now - self._last_line >= _HEARTBEAT_SECONDS):
            state = "running" if to_go else "done"
            print(f"{status} {state} at {now - self._began:.1f} s", file=sys.stderr, flush=True)
            self._last_line = now

    def skip(self, indices: Iterable[int]) -> None:
        """Count links that need not run as done."""
        for index in indices:
            self._bar.update(min(1 - self._shares_done[index], len(self._links) - self._bar.n))
            self._shares_done[index] = 1

    def close(self) -> None:
        self._bar.close()
