"""Running a sweep on Dask. A task is a range of frames: settings go out, and counts come back."""

import contextlib
import dataclasses
import functools
import math
import pickle
import queue
import time
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError
from typing import Any

from .._errors import InputError
from .._link.link import Link
from ..kernels.compiler.jit import SOURCE_DIGEST
from .dask_client import PATIENCE_SECONDS, count_threads, lost_scheduler, while_connected
from .schedule import LinkRun, Pace
from .simulation import Simulation
from .task_runner import NOT_RUN, Outcome, Runner, Task, compile_kernels, describe_error, failed

# Shorter tasks would keep the scheduler busier than the workers; longer ones would delay saving.
_TASK_SECONDS = (0.2, 1.0)
# One to run and one at hand, so that no worker waits for the network.
_TASKS_PER_THREAD = 2
_POLL_SECONDS, _RECOUNT_SECONDS = 0.2, 1.0


class _OtherVersionError(ImportError):
    """Unlike a point's failure, this ends the sweep."""


def _pack(simulation: Simulation) -> Callable[[Link, Task], bytes]:
    """Return a function that turns a task into a call, pickled."""
    import cloudpickle

    for detector in simulation.detectors:
        try:
            cloudpickle.dumps(detector)
        except Exception as error:
            advice = f"it cannot be sent to the workers ({error}); let it hold only plain data"
            raise InputError("detector", str(detector), advice) from None
    # Dask gives each of a worker's threads a task, so by default a task uses one.
    simulation = dataclasses.replace(simulation, threads=simulation.threads or 1)
    run = functools.partial(_run_task, SOURCE_DIGEST, simulation)
    return lambda link, task: cloudpickle.dumps(functools.partial(run, link, task))


def _run_task(digest: str, simulation: Simulation, link: Link, task: Task) -> list[Outcome]:
    if digest != SOURCE_DIGEST:
        raise _OtherVersionError("a worker has another version of fastpqnd; install one everywhere")
    layout = simulation.layout(link, task.frames)
    compile_kernels(simulation, link, layout)
    return Runner(simulation, link, layout).run(task)


def run_on_cluster(
    client: Any, simulation: Simulation, runs: list[LinkRun]
) -> Generator[tuple[LinkRun, list[int]], None, None]:
    """Yield a run and its changed detectors after each task, and every so often between."""

    def frames(call: bytes) -> list[Outcome]:
        """Nested, so that it travels by value. A missing module is then the task's error, where
        in Dask's own unpickling it would bring down the worker."""
        return pickle.loads(call)()

    pack, pace, threads, counted_at = _pack(simulation), Pace(*_TASK_SECONDS), None, -math.inf
    unfinished, under_way = dict.fromkeys(runs), dict[Any, tuple[LinkRun, Task]]()
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        while unfinished:
            if time.monotonic() - counted_at > _RECOUNT_SECONDS:
                threads, counted_at = count_threads(client, threads), time.monotonic()
            # A cluster that scales itself needs tasks to wait on before it starts any worker.
            room = _TASKS_PER_THREAD * (threads or 1)
            for run in unfinished:
                # Tasks shrink towards the end, so that all workers finish together.
                shares = 2 * room / len(unfinished)
                while len(under_way) < room and (task := run.next_task(pace, shares=shares)):
                    with while_connected(client):
                        future = client.submit(frames, pack(run.link, task), pure=False)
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


def _outcomes(future: Any, task: Task) -> list[Outcome] | None:
    """None if the result went down with its worker, and Dask is computing it again."""
    try:
        return future.result(timeout=PATIENCE_SECONDS)
    except TimeoutError:
        return None
    except CancelledError:
        raise lost_scheduler() from None
    except _OtherVersionError:
        raise
    except ImportError as error:
        raise ImportError(
            f"a worker lacks a module ({describe_error(error)}); install it"
        ) from None
    except Exception as error:  # too little memory there, or workers that this task keeps killing
        # Tried one by one, only the detectors at fault fail.
        return [NOT_RUN] * len(task.detectors) if task.detectors[1:] else [failed(error)]
