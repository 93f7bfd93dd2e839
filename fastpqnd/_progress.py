"""A sweep's progress on standard error: a bar on a terminal, plain lines in a log."""

import sys
import time

from tqdm import tqdm

from ._counts import Counts
from ._link import Link
from ._settings import format_value
from ._study import LINK_SETTINGS, Budget

_HEARTBEAT_SECONDS = 30


class Progress:
    def __init__(self, links: list[Link], budget: Budget, wanted: bool | None) -> None:
        on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._bar = tqdm(
            total=len(links),
            disable=wanted is False or not on_terminal,
            leave=False,
            dynamic_ncols=True,
            miniters=0,
            bar_format="{percentage:3.0f}%|{bar:12}| {elapsed}<{remaining} {desc}",
        )
        self._writes_lines = bool(wanted) and not on_terminal
        self._links, self._budget = links, budget
        self._varying = [s for s in LINK_SETTINGS if len({getattr(x, s) for x in links}) > 1]
        self._began = self._last_line = time.monotonic()

    def update(self, index: int, counts: list[Counts]) -> None:
        frames = max(each.frames for each in counts)
        to_go = max(each.frames_to_go(self._budget) for each in counts)
        link = self._links[index]
        # What changes fastest comes first, since a narrow terminal cuts the end off.
        settings = (f"{name}={format_value(getattr(link, name))}" for name in self._varying[::-1])
        status = " ".join([f"[{index + 1}/{len(self._links)}]", f"frames={frames}", *settings])
        if not self._bar.disable:
            self._bar.set_description_str(status, refresh=False)
            self._bar.update(max(0, index + frames / (frames + to_go) - self._bar.n))
        now = time.monotonic()
        if self._writes_lines and (not to_go or now - self._last_line >= _HEARTBEAT_SECONDS):
            state = "running" if to_go else "done"
            print(f"{status} {state} at {now - self._began:.1f} s", file=sys.stderr, flush=True)
            self._last_line = now

    def close(self) -> None:
        self._bar.close()
