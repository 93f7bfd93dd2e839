"""Taking up saved rows. Those of a user's detector count only if it still does what it did.

No reading of its code can see all that a function depends on, so one frame of each row runs again.
"""

import dataclasses
import functools
import logging
from collections.abc import Callable, Iterable
from typing import Any

from .._detectors.custom import Custom
from .._errors import InputError
from .._link.link import Link
from .._results.budget import Budget
from .._results.counts import Counts
from .._results.record import FAILED, Record
from .._results.replay import Replay
from .._results.resumable_file import Store
from .._results.revisions import NONE
from .._runtime.deferred_signals import deferred_signals
from .link_run import LinkRun
from .schedule import RunQueue
from .simulation import Simulation

_Place = tuple[Link, int]  # a link, and a detector's position


class SavedPoints:
    def __init__(
        self, store: Store, simulation: Simulation, run: Callable[..., Iterable[Any]]
    ) -> None:
        """`run(simulation, queue)` runs frames where the new ones will: here, or on a cluster."""
        self.store, self._simulation, self._run = store, simulation, run
        self._customs = {d: x for d, x in enumerate(simulation.detectors) if isinstance(x, Custom)}
        self._replayed: dict[_Place, Record] = {}
        self._warned_of: set[int] = set()

    def prepare(self, links: list[Link]) -> None:
        """Replay these links' rows at once, which a cluster does faster than one by one."""
        if self.store.records:
            self._replayed |= self._replay([(link, d) for link in links for d in self._customs])

    def record(self, link: Link, detector: int) -> Record:
        """The record to go on from, which has no frames if nothing is saved."""
        place = link, detector
        saved = self._saved(*place)
        if detector not in self._customs or saved.replay == NONE:
            return saved
        again = self._replayed.pop(place, None) or self._replay([place])[place]
        if _agree(saved.replay, again.replay):
            return saved
        if saved.stopped_by == FAILED:
            return self._simulation.blank_record(link, detector)
        version = self._customs[detector].version or ""
        # A digest is given to vouch for old rows. Any other version covers random draws alone.
        is_random = version and again.failure == NONE and self._varies(place, again)
        if not (version.startswith("x") or is_random):
            raise self._refusal(saved, again)
        if detector not in self._warned_of:
            self._warned_of.add(detector)
            message = "fastpqnd: %s no longer repeats its saved rows, which its version accepts."
            logging.getLogger("fastpqnd").warning(message, saved.point.detector)
        return saved

    def _saved(self, link: Link, detector: int) -> Record:
        fresh = self._simulation.blank_record(link, detector)
        saved = self.store.resume(fresh, functools.partial(self._simulation.was_once, detector))
        if saved.channel_replay == NONE or _agree(saved.channel_replay, fresh.channel_replay):
            return saved
        if saved.stopped_by == FAILED:
            return fresh
        advice = (
            f"it no longer draws what it did when its rows in {self.store.name} were made. To "
            "start afresh, give it another version or label. If the rows still hold, empty their "
            "`channel_replay` cells"
        )
        raise InputError("channel", str(link.channel), advice)

    def _varies(self, place: _Place, once: Record) -> bool:
        return self._replay([place])[place].replay != once.replay

    def _replay(self, places: list[_Place]) -> dict[_Place, Record]:
        """For each place whose row names a frame, a record of that frame alone."""
        simulation, runs = self._simulation.with_only(tuple(self._customs)), {}
        for link, detector in places:
            if (saved := self._saved(link, detector)).replay == NONE:
                continue
            if not (replay := Replay.parse(saved.replay)):
                advice = f"it is damaged: a row has {saved.replay!r} for replay; empty that cell"
                raise InputError("output", self.store.name, advice)
            one_frame = dataclasses.replace(simulation, budget=Budget(replay.frame + 1, None))
            before = dataclasses.replace(saved, counts=Counts(replay.frame), replay=NONE)
            position = list(self._customs).index(detector)
            runs[link, detector] = LinkRun(one_frame, link, {position: before})
        if runs:
            updates = self._run(simulation, RunQueue(runs.values()))
            with deferred_signals():
                for _ in updates:
                    pass
        return {place: run.records()[0] for place, run in runs.items()}

    def _refusal(self, saved: Record, again: Record) -> InputError:
        point, version = saved.point, saved.detector_version
        now = "returns something else" if again.failure == NONE else f"fails ({again.failure})"
        vouching = f'pass fp.Custom(function, version="{version}")'
        return InputError(
            "detector",
            point.detector,
            f"it has changed since its rows in {self.store.name} were made: on a frame of the one "
            f"at snr_db={point.snr_db:g}, it now {now}. To start afresh, use another label or "
            "output. If the rows still hold, "
            f"{vouching if version.startswith('x') else 'empty their `replay` cells'}. "
            "If it draws random numbers, seed them from each frame, as in "
            "np.random.default_rng(zlib.crc32(received.tobytes())), or give it a version",
        )


def _agree(saved: str, again: str) -> bool:
    before, now = Replay.parse(saved), Replay.parse(again)
    return bool(before and now and before.matches(now))
