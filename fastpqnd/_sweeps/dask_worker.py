"""What travels to a Dask worker, and how it runs there."""

import contextlib
import dataclasses
import functools
import importlib
import io
import math
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from .._errors import InputError
from .._link.channels import Channel, CustomChannel, StoredChannel
from .._runtime.memory_budget import memory_ceiling
from .._runtime.package_digest import AT_IMPORT
from .._runtime.threads import Layout
from .._runtime.user_modules import noted_digests, noting_imports
from .._validation.user_functions import describe_error
from .dask_client import Parcel
from .outcome import Outcome, Task, failed
from .simulation import Simulation
from .task_runner import Runner, compile_kernels

# Dask kills a worker at 95% of its memory limit.
_USABLE_SHARE = 0.9


class Report(NamedTuple):
    outcomes: list[Outcome]
    modules: dict[str, int]  # the digests of the user's own modules that the worker runs


def packer(simulation: Simulation) -> Callable[[Task], tuple[Any, ...]]:
    """Return a function that turns a task into a call: a function, and then its arguments.

    The call returns the task's report, or else the error that must end the sweep. It raises
    nothing, so whatever Dask raises in its place is the cluster's fault, and never the point's.
    """
    import cloudpickle

    def frames(digest: str, call: bytes, *parcels: list[bytes]) -> Report | Exception:
        """Nested, so that it travels by value, and runs whatever the worker has installed."""
        try:
            package = importlib.import_module("fastpqnd")
        except Exception as error:
            return ImportError(f"a worker cannot import fastpqnd ({error!r}); install it there")
        try:
            from fastpqnd._runtime.package_digest import is_running

            is_same = is_running(digest)
        except ImportError:
            is_same = False
        if not is_same:
            return ImportError(
                f"a worker has another version of fastpqnd, in {package.__path__[0]}; "
                "install the same everywhere, and then restart the workers and this program"
            )
        from fastpqnd._sweeps.dask_worker import run_pickled

        return run_pickled(call, *parcels)

    @functools.cache
    def check_travels(argument: str, value: Any) -> None:
        try:
            cloudpickle.dumps(value)
        except Exception as error:
            advice = f"it cannot be sent to the workers ({error}); let it hold only plain data"
            raise InputError(argument, str(value), advice) from None

    for detector in simulation.detectors:
        check_travels("detector", detector)
    # Dask gives each of a worker's threads a task, so by default a task uses one.
    simulation = dataclasses.replace(simulation, threads=simulation.threads or 1)

    parcel_of = functools.cache(lambda channel: Parcel.of(pickle.dumps(channel)))

    def pack(task: Task) -> tuple[Any, ...]:
        contents, channel, parcels = io.BytesIO(), task.points[0][0].channel, []
        if isinstance(channel, CustomChannel):
            check_travels("channel", channel)
        # A channel with no file to be read from would otherwise travel whole with every task.
        if isinstance(channel, StoredChannel) and channel.reload is None:
            parcels.append(parcel_of(channel))

        class Pickler(cloudpickle.Pickler):
            def persistent_id(self, each: Any) -> str | None:
                is_sent_apart = parcels and isinstance(each, StoredChannel) and each == channel
                return str(channel) if is_sent_apart else None

        Pickler(contents).dump((simulation, task))
        return frames, AT_IMPORT, pickle.dumps((len(task.points), contents.getvalue())), *parcels

    return pack


def run_pickled(call: bytes, pieces: Sequence[bytes] = ()) -> Report | Exception:
    points, contents = pickle.loads(call)
    try:
        with noting_imports():
            simulation, task = _load(contents, pieces)
            with _TURNS.admitted(simulation.with_only(task.detectors), task) as layout:
                compile_kernels(simulation, task.links, layout, task.measures)
                outcomes = Runner(simulation, task.links, layout).run(task)
        has_function = isinstance(task.links[0].channel, CustomChannel)
        runs_users_code = has_function or simulation.any_custom(task.detectors)
        return Report(outcomes, noted_digests() if runs_users_code else {})
    except ImportError as error:
        return ImportError(f"on the cluster, {error}")
    except Exception as error:  # such as too little memory
        return Report(failed(points, error), {})


@dataclasses.dataclass(frozen=True)
class _SentChannel:
    text_form: str
    pieces: list[bytes] = dataclasses.field(compare=False)


@functools.lru_cache(maxsize=2)
def _unpacked(sent: _SentChannel) -> Channel:
    channel = pickle.loads(b"".join(sent.pieces))
    sent.pieces.clear()  # the cache keeps its key
    return channel


def _load(contents: bytes, pieces: Sequence[bytes]) -> tuple[Simulation, Task]:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, text_form: str) -> Channel:
            return _unpacked(_SentChannel(text_form, list(pieces)))

    try:
        return Unpickler(io.BytesIO(contents)).load()
    except ImportError as error:
        raise ImportError(f"a worker lacks a module ({error}); install it") from None
    except (AttributeError, FileNotFoundError, InputError) as error:
        advice = "give it the same modules and files as this machine has"
        raise ImportError(
            f"a worker cannot load the sweep ({describe_error(error)}); {advice}"
        ) from None


class _Turns:
    """Fits a worker's tasks into its memory: side by side if they are small, and else alone."""

    def __init__(self) -> None:
        self._entering, self._changed = threading.Lock(), threading.Condition()
        self._running = 0

    @contextlib.contextmanager
    def admitted(self, simulation: Simulation, task: Task) -> Iterator[Layout]:
        lay_out = functools.partial(simulation.layout, task.links, task.frames)
        limit, threads = _worker_size()
        with contextlib.ExitStack() as entrance:
            entrance.enter_context(self._entering)
            try:
                with memory_ceiling(limit, share=1 / threads):
                    layout, is_small = lay_out(), True
            except InputError:
                with self._changed:
                    self._changed.wait_for(lambda: not self._running)
                with memory_ceiling(limit):
                    layout, is_small = lay_out(), False
            self._count(+1)
            if is_small:
                entrance.close()
            try:
                yield layout
            finally:
                self._count(-1)

    def _count(self, change: int) -> None:
        with self._changed:
            self._running += change
            self._changed.notify_all()


_TURNS = _Turns()


def _worker_size() -> tuple[float, int]:
    """The bytes that this worker's process may reach, and its threads."""
    from distributed import get_worker

    worker = get_worker()
    return _USABLE_SHARE * (worker.memory_manager.memory_limit or math.inf), worker.state.nthreads
