"""Running the points that a plan asks for, here or on a cluster, and saving them as they grow."""

import contextlib
import functools
import logging
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

import pandas as pd

from .._detectors import Detector
from .._detectors.custom import Custom
from .._errors import InputError
from .._link.channels import CustomChannel
from .._link.kernel_arguments import check_training
from .._link.link import Link
from .._results.record import FAILED, Record
from .._results.resumable_file import Store, open_store
from .._results.table import handing_back, make_table
from .._runtime.deferred_signals import checkpoint, deferred_signals, stop_requested
from .._validation.scalars import flag, optional
from .code_digest import noting_state
from .dask_client import connected
from .divergence import DivergenceWarning, is_narrow
from .grid import state_label
from .link_run import LinkRun
from .progress import Progress
from .run_dask import run_on_cluster
from .run_local import run_locally
from .saved_points import SavedPoints
from .schedule import RunQueue, Update
from .simulation import Simulation

_Updates = Iterator[Update]


class Plan(Protocol):
    """Chooses which points run. It may wait for some to end before it chooses others."""

    simulation: Simulation
    links: list[Link]  # what the progress counts; every run differs from one at most in its SNR

    def start(self, saved: SavedPoints) -> list[LinkRun]:
        """Take up what is saved, and return the runs that can begin now."""

    def resume(self, meter: Progress) -> None:
        """Show how much the saved rows have done."""

    def advance(self, run: LinkRun, meter: Progress) -> list[LinkRun]:
        """Note that a run's records have changed. If it has ended, return the runs that follow."""

    def describe(self, run: LinkRun, meter: Progress) -> str:
        """The settings that tell a run's link from the others."""

    def records(self) -> Iterable[Record]:
        """The plan's points so far."""


def collect(plan: Plan, output: Any, client: Any, progress: Any) -> None:
    """Run a plan to its end. Whatever exception stops it holds the rows so far."""
    simulation, progress = plan.simulation, optional(flag)("progress", progress)
    with contextlib.ExitStack() as stack:
        stack.enter_context(checked_run(plan.links, simulation))
        store, run = stack.enter_context(open_store(output)), _runner(client, stack)
        saved = SavedPoints(store, simulation, run)
        saved.prepare(plan.links)
        queue = RunQueue(plan.start(saved))
        updates = run(simulation, queue)
        meter = stack.enter_context(contextlib.closing(Progress(plan.links, progress)))
        plan.resume(meter)
        _follow(plan, queue, updates, store, meter)


@contextlib.contextmanager
def checked_run(links: list[Link], simulation: Simulation) -> Iterator[None]:
    """What comes before and after any run of these links."""
    _warn_of_unseen_guard_bands(links, detectors := simulation.detectors)
    with contextlib.ExitStack() as stack:
        for each in detectors:
            if isinstance(each, Custom) and not each.version:
                stack.enter_context(noting_state(str(each), each.function))
        for channel in {link.channel for link in links}:
            if isinstance(channel, CustomChannel):
                stack.enter_context(noting_state(state_label(channel), channel.function))
        check_training(links, simulation.dtype)
        yield


def _runner(client: Any, stack: contextlib.ExitStack) -> Callable[[Simulation, RunQueue], _Updates]:
    if client is None:
        return run_locally
    client = stack.enter_context(connected(client))
    return lambda *job: stack.enter_context(contextlib.closing(run_on_cluster(client, *job)))


def table_of(plan: Plan) -> pd.DataFrame:
    """A point that has not run has no row."""
    return make_table(r for r in plan.records() if r.counts.frames or r.stopped_by == FAILED)


def _warn_of_unseen_guard_bands(links: list[Link], detectors: list[Detector]) -> None:
    link = next((each for each in links if each.active_count < each.subcarriers), None)
    for each in detectors:
        if (
            link
            and isinstance(each, Custom)
            and not each.keywords(link.active_count, link.subcarriers)
        ):
            message = "fastpqnd: %s is not told of the guard band; give it a parameter %s."
            logging.getLogger("fastpqnd").warning(message, each, "active_subcarriers")


def _follow(
    plan: Plan,
    queue: RunQueue,
    updates: _Updates,
    store: Store,
    meter: Progress,
) -> None:
    """Follow the runs to their end, saving as they go and whatever stops them."""
    broken: list[InputError] = []
    is_stopping, warning = False, DivergenceWarning()

    def rescue() -> pd.DataFrame:
        store.try_to_save()
        return table_of(plan)

    with deferred_signals(), handing_back(rescue):
        for update in updates:
            for run, detector in ((run, d) for run, changed in update.items() for d in changed):
                store.put(record := run.record(detector))
                if record.stopped_by == FAILED:
                    error = _report_failure(record, plan.describe(run, meter))
                    broken += [error] if run.broke_contract(detector) else []
                elif not run.goes_on(detector):
                    where = functools.partial(plan.describe, run, meter)
                    is_at_risk = run.simulation.detectors[detector].may_diverge()
                    has_stalled = (
                        is_at_risk and is_narrow(run.link) and record.counts.bit_errors > 0
                    )
                    warning.consider(
                        record.point.detector, run.divergence(detector), has_stalled, where
                    )
            if stop_requested() and not is_stopping:
                is_stopping = True
                store.try_to_save()  # a kill may follow before the frames under way are in
            store.save_if_due()
            for follower in [each for run in update for each in plan.advance(run, meter)]:
                # It goes first, so that a curve is finished while its channel is at hand.
                queue.add(follower, is_urgent=True)
        store.save()
        checkpoint()
        if broken:
            raise broken[0]


def _report_failure(record: Record, link: str) -> InputError:
    """Warn now, and return the error to end on if the detector's result was at fault."""
    label, failure = record.point.detector, record.failure
    logging.getLogger("fastpqnd").warning("fastpqnd: %s failed at %s: %s", label, link, failure)
    advice = (
        f"at {link}, {failure}. Correct it; to keep its saved rows of other points, then pass it "
        f'as fp.Custom(function, version="{record.detector_version}")'
    )
    return InputError("detector", label, advice)
