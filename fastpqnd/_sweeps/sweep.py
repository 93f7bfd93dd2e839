"""BER sweeps over a grid of links and detectors."""

import contextlib
import functools
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import pandas as pd

from .._detectors import Detector
from .._detectors.custom import Custom
from .._errors import InputError, suggests_keywords
from .._link.kernel_arguments import check_training
from .._link.link import Link
from .._results.budget import Budget
from .._results.counts import Counts
from .._results.record import FAILED, Record
from .._results.resumable_file import Store, open_store
from .._results.table import handing_back, make_table
from .._runtime.deferred_signals import checkpoint, deferred_signals, stop_requested
from .._validation.scalars import flag, optional
from .code_digest import noting_state
from .dask_client import connected
from .grid import expand_grid, takes_link_settings
from .progress import Progress
from .run_dask import run_on_cluster
from .run_local import run_locally
from .schedule import LinkRun
from .simulation import Simulation

_Contender: TypeAlias = Detector | str | Callable[..., Any]


@suggests_keywords
@takes_link_settings
def sweep(
    *,
    detector: _Contender | Iterable[_Contender] = "pqnd",
    max_frames: int = Budget.max_frames,
    target_errors: int | None = Budget.target_errors,
    seed: int = 0,
    precision: Any = "float32",
    threads: int | None = None,
    output: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    client: Any = None,
    **settings: Any,
) -> pd.DataFrame:
    """Measure the BER at every combination of the link settings and detectors.

    Each setting of `Link`, and `detector`, takes one value or a sequence. All detectors see the
    same frames, and no count depends on threads, workers or interruptions. A detector may be your
    own function, as `Custom` describes.

    Args:
        max_frames: the most frames to run at a point.
        target_errors: stop a point once this many frames have held an error; None for never.
        seed: selects the frames, as in `Link.draw`.
        precision: `"float32"` or `"float64"`.
        threads: the most threads to use; None for every core, or for one per task on a cluster.
        output: a CSV file to save the counts in as they grow, and to resume from.
        progress: True for a bar or, in a log, plain lines; False for none; None for a bar only.
        client: a `distributed.Client`, or a Dask scheduler's address, to run the frames on.

    Returns:
        A row per point. One that fails has `stopped_by="failed"` and no BER. If Ctrl-C or a fault
        ends the run, the exception's `table` holds the rows so far.
    """
    links, detectors = expand_grid(settings, detector)
    budget = Budget(max_frames, target_errors)
    simulation = Simulation.checked(detectors, budget, seed, precision, threads)
    progress = optional(flag)("progress", progress)
    check_training(links)
    _warn_of_unseen_guard_bands(links, detectors)
    with contextlib.ExitStack() as stack:
        for each in detectors:
            if isinstance(each, Custom) and not each.version:
                stack.enter_context(noting_state(str(each), each.function))
        store = stack.enter_context(open_store(output))
        runs = [LinkRun(simulation, link, _saved_counts(store, simulation, link)) for link in links]
        unfinished = [run for run in runs if run.frames_to_go]
        if client is None:
            updates = run_locally(simulation, unfinished)
        else:
            client = stack.enter_context(connected(client))
            updates = stack.enter_context(
                contextlib.closing(run_on_cluster(client, simulation, unfinished))
            )
        meter = stack.enter_context(contextlib.closing(Progress(links, progress)))
        return _collect(runs, updates, store, meter)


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


def _saved_counts(store: Store, simulation: Simulation, link: Link) -> list[Counts]:
    return [
        store.resume(
            simulation.record(link, d, Counts()), functools.partial(simulation.was_once, d)
        ).counts
        for d in range(len(simulation.detectors))
    ]


def _collect(
    runs: list[LinkRun], updates: Iterator[tuple[LinkRun, list[int]]], store: Store, meter: Progress
) -> pd.DataFrame:
    """Follow the runs to their end, saving as they go and whatever stops them."""
    positions = {run: position for position, run in enumerate(runs)}
    meter.resume([(run.frames, run.frames_to_go) for run in runs])
    broken: list[InputError] = []
    is_stopping = False

    def table() -> pd.DataFrame:
        records = (record for run in runs for record in run.records())
        return make_table(r for r in records if r.counts.frames or r.stopped_by == FAILED)

    def rescue() -> pd.DataFrame:
        store.try_to_save()
        return table()

    with deferred_signals(), handing_back(rescue):
        for run, changed in updates:
            for detector in changed:
                store.put(record := run.record(detector))
                if record.stopped_by == FAILED:
                    error = _report_failure(record, meter.describe(positions[run]))
                    broken += [error] if run.broke_contract(detector) else []
            if stop_requested() and not is_stopping:
                is_stopping = True
                store.try_to_save()  # a kill may follow before the frames under way are in
            store.save_if_due()
            if changed:
                meter.update(positions[run], run.frames, run.frames_to_go)
        store.save()
        checkpoint()
        if broken:
            raise broken[0]
    return table()


def _report_failure(record: Record, link: str) -> InputError:
    """Warn now, and return the error to end on if the detector's result was at fault."""
    label, failure = record.point.detector, record.failure
    logging.getLogger("fastpqnd").warning("fastpqnd: %s failed at %s: %s", label, link, failure)
    advice = (
        f"at {link}, {failure}. Correct it; to keep its saved rows of other points, then pass it "
        f'as fp.Custom(function, version="{record.detector_version}")'
    )
    return InputError("detector", label, advice)
