"""Running a sweep on Dask. A task is a range of frames: settings go out, and counts come back."""

import dataclasses
import functools
import heapq
import itertools
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

from .._runtime.deferred_signals import checkpoint, stop_requested
from .._runtime.user_modules import digest_here
from .._validation.user_functions import describe_error
from .dask_client import Cluster, Reply
from .dask_worker import packer
from .outcome import NOT_RUN, Outcome
from .schedule import Family, Order, Pace, RunQueue, Update
from .simulation import Simulation

# Shorter tasks would keep the scheduler busier than the workers; longer ones would delay saving.
_TASK_SECONDS = (0.2, 1.0)
# One to run and one at hand, so that no worker waits for the network.
_TASKS_PER_THREAD, _MOST_TASKS_PER_THREAD = 2, 100
_POLL_SECONDS = 0.2
# Dask blames every task that a dead worker held. One that has seen this many deaths goes on
# alone, and fails once it has seen the second number.
_DEATHS_TO_SUSPECT, _DEATHS_TO_FAIL = 8, 16
_MOST_LOSSES = 30
# After a signal, tasks get this long beyond three times what they should take.
_GRACE_SECONDS = 10


@dataclass(frozen=True, eq=False)
class _Attempt:
    family: Family
    order: Order
    number: int  # rises in the order in which tasks were first issued
    seconds: float  # an estimate
    deaths: int = 0  # of workers that held it
    losses: int = 0  # of any other kind, such as a dropped connection

    def __lt__(self, other: "_Attempt") -> bool:
        return self.number < other.number

    @property
    def is_suspect(self) -> bool:
        return self.deaths >= _DEATHS_TO_SUSPECT


def run_on_cluster(
    client: Any, simulation: Simulation, runs: RunQueue
) -> Generator[Update, None, None]:
    """Yield what has changed after each task, and every so often between."""
    dispatcher = _Dispatcher(Cluster(client), simulation, runs)
    try:
        yield from dispatcher.work()
        if stop_requested():
            yield from dispatcher.wind_down()
    finally:
        dispatcher.abandon_all()
    checkpoint()


def _seconds_to_offer() -> float:
    """An adaptive cluster grows until a thread has its target's worth of work. This doubles it."""
    from dask import config, utils

    return 2 * utils.parse_timedelta(config.get("distributed.adaptive.target-duration"))


class _Dispatcher:
    def __init__(self, cluster: Cluster, simulation: Simulation, runs: RunQueue) -> None:
        self._cluster, self._pack, self._pace = cluster, packer(simulation), Pace(*_TASK_SECONDS)
        self._unfinished = runs.families
        self._under_way: set[_Attempt] = set()
        self._to_repeat: list[_Attempt] = []  # a heap
        self._digest_here = functools.cache(digest_here)
        self._numbers = itertools.count()
        self._seconds_under_way, self._seconds_per_thread = 0.0, _seconds_to_offer()

    @property
    def _threads(self) -> int:
        # A cluster that scales itself needs tasks to wait on before it starts any worker.
        return self._cluster.threads or 1

    def work(self) -> Iterator[Update]:
        while self._unfinished and not stop_requested():
            self._cluster.watch()
            while self._cluster.is_connected and (attempt := self._next_attempt()):
                self._under_way.add(attempt)
                self._seconds_under_way += attempt.seconds
                self._cluster.submit(attempt, *self._pack(attempt.order.task))
            yield self._next_update()

    def wind_down(self) -> Iterator[Update]:
        """Count the tasks that workers have begun, which are among the earliest."""
        begun = _TASKS_PER_THREAD * self._threads
        for attempt in sorted(self._under_way)[begun:]:
            self._abandon(attempt)
        longest = max((each.seconds for each in self._under_way), default=0)
        deadline = time.monotonic() + _GRACE_SECONDS + 3 * longest
        while self._under_way and time.monotonic() < deadline:
            if self._cluster.threads == 0 or not self._cluster.is_connected:
                break
            yield self._next_update()

    def abandon_all(self) -> None:
        for attempt in list(self._under_way):
            self._abandon(attempt)
        self._cluster.drop_parcels()

    def _abandon(self, attempt: _Attempt) -> None:
        self._forget(attempt)
        self._cluster.abandon(attempt)

    def _forget(self, attempt: _Attempt) -> None:
        self._under_way.remove(attempt)
        self._seconds_under_way -= attempt.seconds

    def _next_attempt(self) -> _Attempt | None:
        if len(self._under_way) == 1 and next(iter(self._under_way)).is_suspect:
            return None
        while self._to_repeat:
            attempt = self._to_repeat[0]
            if attempt.is_suspect and self._under_way:
                return None
            heapq.heappop(self._to_repeat)
            if attempt.order.is_needed:
                return attempt
        if not self._has_room():
            return None
        # Tasks shrink towards the end, so that all workers finish together.
        shares = 2 * _TASKS_PER_THREAD * self._threads / len(self._unfinished)
        for family in self._unfinished:
            if order := family.next_order(self._pace, shares=shares):
                # Until its kind has been timed, a task is one frame, and may be any length.
                seconds = self._pace.seconds(order) or self._seconds_per_thread / 2
                return _Attempt(family, order, next(self._numbers), seconds)
        return None

    def _has_room(self) -> bool:
        tasks = len(self._under_way) / self._threads
        is_short = self._seconds_under_way < self._seconds_per_thread * self._threads
        return tasks < (_MOST_TASKS_PER_THREAD if is_short else _TASKS_PER_THREAD)

    def _next_update(self) -> Update:
        reply = self._cluster.next_reply(_POLL_SECONDS)
        if reply is None or reply.ticket not in self._under_way:
            return {}
        self._forget(reply.ticket)
        family, order = reply.ticket.family, reply.ticket.order
        if (outcomes := self._outcomes(reply)) is None:
            return {}
        self._pace.note(order, outcomes)
        update = family.absorb(order, outcomes)
        if not all(run.goes_on(d) for run, changed in update.items() for d in changed):
            for each in [a for a in self._under_way if a.family is family]:
                if not each.order.is_needed:
                    self._abandon(each)
        if not family.runs:
            self._unfinished.pop(family, None)
        return update

    def _outcomes(self, reply: Reply) -> list[Outcome] | None:
        """None if the cluster has lost the task, which then goes out again."""
        from distributed import KilledWorker

        attempt, error = reply.ticket, reply.error
        if isinstance(reply.value, Exception):
            raise reply.value
        if error is None:
            self._check_modules(reply.value.modules)
            return reply.value.outcomes
        if isinstance(error, KilledWorker):
            return self._after_deaths(attempt, error.allowed_failures + 1)
        if attempt.losses >= _MOST_LOSSES:
            raise ConnectionError(
                f"the cluster keeps losing a task ({describe_error(error)}); see its logs"
            ) from error
        heapq.heappush(self._to_repeat, dataclasses.replace(attempt, losses=attempt.losses + 1))
        return None

    def _check_modules(self, digests: dict[str, int]) -> None:
        for name, digest in digests.items():
            if self._digest_here(name) not in (None, digest):
                raise ImportError(
                    f"a worker runs another version of your module {name}; give every machine "
                    "the same file, and restart the workers, as with client.restart()"
                )

    def _after_deaths(self, attempt: _Attempt, deaths: int) -> list[Outcome] | None:
        again = dataclasses.replace(attempt, deaths=attempt.deaths + deaths)
        if attempt.is_suspect and again.deaths >= _DEATHS_TO_FAIL:
            failure = (
                f"{again.deaths} workers died while they held it, the last with no other task. "
                "It may crash them, or need more memory than they have"
            )
            return [NOT_RUN._replace(failure=failure)]
        # One by one, only the points at fault fail.
        points = attempt.order.points
        for group in zip(points) if again.is_suspect else [points]:
            order = attempt.order._replace(points=group)
            heapq.heappush(self._to_repeat, dataclasses.replace(again, order=order))
        return None
