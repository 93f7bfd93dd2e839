"""Running a sweep on Dask. A task is a range of frames: settings go out, and counts come back."""

import contextlib
import dataclasses
import functools
import logging
import queue
import time
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from typing import Any

from ._detectors.custom import Custom
from ._errors import InputError
from ._link import Link
from ._runner import Outcome, Runner, Task, compile_kernels, describe_error, failed
from ._schedule import LinkRun, Pace
from ._simulation import Simulation
from ._source import shape_of
from .kernels.jit import SOURCE_DIGEST

# Shorter tasks would keep the scheduler busier than the workers; longer ones would delay saving.
_TASK_SECONDS = (0.2, 1.0)
# One to run and one at hand, so that no worker waits for the network.
_TASKS_PER_THREAD = 2
_POLL_SECONDS, _RECOUNT_SECONDS, _CONNECT_SECONDS = 0.2, 1.0, 10


class _OtherVersionError(ImportError):
    """Unlike a point's failure, this ends the sweep."""


@contextlib.contextmanager
def connected(client: Any, simulation: Simulation) -> Iterator[Any]:
    """Yield a working client, given one or a scheduler's address."""
    try:
        import cloudpickle
        import distributed
    except ImportError:
        raise ImportError(
            "a cluster needs Dask; install it with: pip install distributed"
        ) from None
    for detector in simulation.detectors:
        try:
            cloudpickle.dumps(detector if isinstance(detector, Custom) else None)
        except Exception as error:
            advice = f"it cannot be sent to the workers ({error}); let it hold only plain data"
            raise InputError("detector", str(detector), advice) from None
    if isinstance(client, str) and client.strip():
        with _connect(distributed, client.strip()) as own:
            yield own
    elif (
        isinstance(client, distributed.Client)
        and client.status == "running"
        and not client.asynchronous
    ):
        yield client
    else:
        advice = (
            "pass a running, synchronous distributed.Client, or an address like tcp://HOST:8786"
        )
        raise InputError("client", client, advice)


def _connect(distributed: Any, address: str) -> Any:
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        advice = (
            f"no scheduler answers there ({error}); give the address that `dask scheduler` prints"
        )
        raise InputError("client", address, advice) from None


def _run_task(digest: str, simulation: Simulation, link: Link, task: Task) -> list[Outcome]:
    if digest != SOURCE_DIGEST:
        raise _OtherVersionError("a worker has another version of fastpqnd; install one everywhere")
    layout = simulation.layout(shape_of(link), task.frames)
    compile_kernels(simulation, layout)
    return Runner(simulation, link, layout).run(task)


def run_on_cluster(
    client: Any, simulation: Simulation, runs: list[LinkRun]
) -> Generator[tuple[LinkRun, list[int]], None, None]:
    """Yield a run and its changed detectors after each task, and every so often between."""
    # Dask gives each of a worker's threads a task, so by default a task uses one.
    simulation = dataclasses.replace(simulation, threads=simulation.threads or 1)
    pace, threads, counted_at = Pace(*_TASK_SECONDS), _count_threads(client), time.monotonic()
    if runs and not threads:
        logging.getLogger("fastpqnd").warning("fastpqnd: waiting for the cluster's workers ...")
    unfinished, under_way = dict.fromkeys(runs), dict[Any, tuple[LinkRun, Task]]()
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        while unfinished:
            if time.monotonic() - counted_at > _RECOUNT_SECONDS:
                threads, counted_at = _count_threads(client), time.monotonic()
            # A cluster that scales itself needs tasks to wait on before it starts any worker.
            room = _TASKS_PER_THREAD * max(threads, 1)
            for run in unfinished:
                # Tasks shrink towards the end, so that all workers finish together.
                shares = 2 * room / len(unfinished)
                while len(under_way) < room and (task := run.next_task(pace, shares=shares)):
                    job = functools.partial(_run_task, SOURCE_DIGEST, simulation, run.link, task)
                    with _while_connected(client):
                        future = client.submit(job, pure=False)
                    under_way[future] = run, task
                    future.add_done_callback(finished.put)
                if len(under_way) >= room:
                    break

            if (future := _next_finished(finished)) is None:
                yield next(iter(unfinished)), []
                continue
            run, task = under_way[future]
            outcomes = _outcomes(future, task)
            if outcomes is None:
                future.add_done_callback(finished.put)
                yield run, []
                continue
            del under_way[future]
            future.release()
            pace.note(run, task, outcomes)
            changed = run.absorb(task, outcomes)
            if not run.frames_to_go:
                unfinished.pop(run, None)
            yield run, changed
    finally:
        for future in under_way:
            future.release()


def _next_finished(finished: queue.SimpleQueue) -> Any:
    with contextlib.suppress(queue.Empty):
        return finished.get(timeout=_POLL_SECONDS)
    return None


def _lost_scheduler() -> ConnectionError:
    return ConnectionError("the Dask scheduler is gone, or has cancelled the sweep; run it again")


@contextlib.contextmanager
def _while_connected(client: Any) -> Iterator[None]:
    if client.status != "running":
        raise _lost_scheduler()
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError) or client.status != "running":
            raise _lost_scheduler() from error
        raise


def _count_threads(client: Any) -> int:
    with _while_connected(client):
        return sum(client.nthreads().values())


def _outcomes(future: Any, task: Task) -> list[Outcome] | None:
    """None if the result went down with its worker, and Dask is computing it again."""
    try:
        return future.result(timeout=1)
    except TimeoutError:
        return None
    except CancelledError:
        raise _lost_scheduler() from None
    except _OtherVersionError:
        raise
    except ImportError as error:
        raise ImportError(
            f"a worker lacks a module ({describe_error(error)}); install it"
        ) from None
    except Exception as error:  # too little memory there, or workers that this task keeps killing
        return [failed(error)] * len(task.detectors)
