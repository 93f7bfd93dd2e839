"""Reaching a Dask scheduler, calling its workers, and noticing when it has gone.

No call to a user's client has a timeout. Dask enforces one by cancelling the call, which can break
the client for good. Calls run on the client's event loop instead, and report through a queue.
"""

import asyncio
import contextlib
import logging
import queue
import threading
import time
import traceback
from collections.abc import Callable, Coroutine, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._errors import InputError

_CONNECT_SECONDS, _GOODBYE_SECONDS = 10, 0.5
# How long a client may try to get its connection back.
_OUTAGE_SECONDS = 10
_RECOUNT_SECONDS = 1.0
_PIECE_BYTES = 2**22  # Dask warns of any call above 10 MB
# These log tracebacks while a client loses its scheduler, which our own error explains.
_NOISY_LOGGERS = ("distributed.client", "distributed.batched", "asyncio", "tornado.application")


@contextlib.contextmanager
def connected(client: Any) -> Iterator[Any]:
    """Yield a working client, given one or a scheduler's address."""
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            "a cluster needs Dask; install it with: pip install distributed"
        ) from None
    is_client = isinstance(client, Client) and not client.asynchronous
    if isinstance(client, str) and client.strip():
        with _own_client(Client, client.strip()) as own:
            yield own
    elif is_client and client.status in ("running", "connecting"):
        yield client
    else:
        advice = (
            "pass a running, synchronous distributed.Client, or an address like tcp://HOST:8786"
        )
        raise InputError("client", client, advice)


@contextlib.contextmanager
def _own_client(connect: Any, address: str) -> Iterator[Any]:
    try:
        client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        advice = f"no scheduler answers ({error}); give the address that `dask scheduler` prints"
        raise InputError("client", address, advice) from None
    own_thread: list[int] = []
    client.loop.add_callback(lambda: own_thread.append(threading.get_ident()))

    def is_from_elsewhere(record: logging.LogRecord) -> bool:
        return record.thread not in own_thread

    def close() -> None:
        with contextlib.suppress(Exception):  # the results matter more than a clean goodbye
            client.close()
        for name in _NOISY_LOGGERS:
            logging.getLogger(name).removeFilter(is_from_elsewhere)

    for name in _NOISY_LOGGERS:
        logging.getLogger(name).addFilter(is_from_elsewhere)
    try:
        yield client
    finally:
        closing = threading.Thread(target=close, name="fastpqnd-goodbye", daemon=True)
        closing.start()
        closing.join(_GOODBYE_SECONDS)


def lost_scheduler() -> ConnectionError:
    return ConnectionError("the Dask scheduler is gone, or cannot be reached; run the sweep again")


async def _revive(client: Any) -> None:
    """Dask's own reconnecting dies for good if news of an old task comes with the greeting."""

    async def connect_and_listen() -> None:
        await asyncio.sleep(0.1)  # for the scheduler to forget the connection that failed
        with contextlib.suppress(Exception):  # the next `watch` tries again
            await client._ensure_connected(timeout=_CONNECT_SECONDS)  # noqa: SLF001
            await client._handle_report()  # noqa: SLF001

    listening = getattr(client, "_handle_report_task", None)
    if client.status == "connecting" and listening and listening.done():
        if not listening.cancelled() and (error := listening.exception()):
            traceback.clear_frames(error.__traceback__)  # which hold that connection open
        client._handle_report_task = asyncio.create_task(connect_and_listen())  # noqa: SLF001


class Reply(NamedTuple):
    """What a call returned, or the error with which the cluster lost it."""

    ticket: Any
    value: Any = None
    error: BaseException | None = None


@dataclass(frozen=True, eq=False)
class Parcel:
    """A large argument of many calls. It reaches each worker once, and a call as a list of pieces.

    The scheduler keeps the pieces, so that they outlive any worker.
    """

    pieces: list[bytes]

    @classmethod
    def of(cls, data: bytes) -> "Parcel":
        return cls([data[at : at + _PIECE_BYTES] for at in range(0, len(data), _PIECE_BYTES)])


class Cluster:
    """A client's workers. No method waits for the network, so Ctrl-C never does."""

    def __init__(self, client: Any) -> None:
        self.threads: int | None = None  # of all workers, once the scheduler has told
        self._client = client
        self._replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        self._futures: dict[Any, Any] = {}  # by ticket, and for the event loop alone
        self._parcels: dict[Parcel, list[Any]] = {}  # their pieces' futures, likewise
        self._counting: Any = None
        self._counted_at = self._connected_at = time.monotonic()

    @property
    def is_connected(self) -> bool:
        stream = self._client.scheduler_comm
        return self._client.status == "running" and stream is not None and not stream.closed()

    def submit(self, ticket: Any, function: Callable[..., Any], *arguments: Any) -> None:
        """Start a call, whose reply will carry the ticket."""
        self._start(self._call(ticket, function, arguments))

    def abandon(self, ticket: Any) -> None:
        """Free the workers of a call. It may still reply."""
        with contextlib.suppress(RuntimeError):  # a closed loop has nothing left to free
            self._client.loop.asyncio_loop.call_soon_threadsafe(self._release, ticket)

    def next_reply(self, seconds: float) -> Reply | None:
        with contextlib.suppress(queue.Empty):
            return self._replies.get(timeout=seconds)
        return None

    def watch(self) -> None:
        """Keep `threads` current, and raise ConnectionError once the scheduler is gone."""
        now = time.monotonic()
        if self.is_connected:
            self._connected_at = now
            is_due = now - self._counted_at > _RECOUNT_SECONDS
            if self._counting is None or (is_due and self._counting.done()):
                self._counting, self._counted_at = self._start(self._count_threads()), now
        elif self._client.status.startswith("clos") or now - self._connected_at > _OUTAGE_SECONDS:
            raise lost_scheduler()
        else:
            self._start(_revive(self._client))

    def _start(self, coroutine: Coroutine[Any, Any, None]) -> Any:
        try:
            return asyncio.run_coroutine_threadsafe(coroutine, self._client.loop.asyncio_loop)
        except RuntimeError:  # the client has closed its loop
            coroutine.close()
            raise lost_scheduler() from None

    async def _call(self, ticket: Any, function: Callable[..., Any], arguments: Any) -> None:
        try:
            arguments = [self._sent(a) if isinstance(a, Parcel) else a for a in arguments]
            # Frames count in order, so they had better run in order.
            future = self._client.submit(function, *arguments, pure=False, fifo_timeout=0)
            self._futures[ticket] = future
            self._replies.put(Reply(ticket, await self._client.gather(future, asynchronous=True)))
        except (Exception, asyncio.CancelledError) as error:
            self._replies.put(Reply(ticket, error=error))
        finally:
            self._release(ticket)

    def _sent(self, parcel: Parcel) -> list[Any]:
        """An outage cancels what was sent before it, so that goes again."""
        futures = self._parcels.get(parcel)
        if not futures or any(each.status in ("cancelled", "error") for each in futures):
            futures = [self._client.submit(bytes, piece, pure=False) for piece in parcel.pieces]
            self._parcels[parcel] = futures
        return futures

    def drop_parcels(self) -> None:
        def release() -> None:
            while self._parcels:
                for future in self._parcels.popitem()[1]:
                    future.release()

        with contextlib.suppress(RuntimeError):  # a closed loop has nothing left to free
            self._client.loop.asyncio_loop.call_soon_threadsafe(release)

    def _release(self, ticket: Any) -> None:
        if future := self._futures.pop(ticket, None):
            future.release()

    async def _count_threads(self) -> None:
        with contextlib.suppress(Exception):  # `watch` notices an outage, and asks again otherwise
            threads = sum((await self._client.scheduler.ncores()).values())
            if not threads and self.threads != 0:
                message = "fastpqnd: waiting for the cluster's workers ..."
                logging.getLogger("fastpqnd").warning(message)
            self.threads = threads
