"""Reaching a Dask scheduler, and noticing when it has gone."""

import contextlib
import logging
from collections.abc import Iterator
from typing import Any

from .._errors import InputError

_CONNECT_SECONDS = 10
# The longest that any later call may keep Ctrl-C waiting.
PATIENCE_SECONDS = 0.5
# These log tracebacks while a client loses its scheduler, which our own error explains.
_NOISY_LOGGERS = ("distributed.client", "asyncio", "tornado.application")


@contextlib.contextmanager
def connected(client: Any) -> Iterator[Any]:
    """Yield a working client, given one or a scheduler's address."""
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            "a cluster needs Dask; install it with: pip install distributed"
        ) from None
    if isinstance(client, str) and client.strip():
        with _own_client(Client, client.strip()) as own:
            yield own
    elif isinstance(client, Client) and client.status == "running" and not client.asynchronous:
        yield client
    else:
        advice = (
            "pass a running, synchronous distributed.Client, or an address like tcp://HOST:8786"
        )
        raise InputError("client", client, advice)


@contextlib.contextmanager
def _own_client(connect: Any, address: str) -> Iterator[Any]:
    with contextlib.ExitStack() as stack:
        for logger in map(logging.getLogger, _NOISY_LOGGERS):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        try:
            client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            advice = (
                f"no scheduler answers ({error}); give the address that `dask scheduler` prints"
            )
            raise InputError("client", address, advice) from None
        try:
            yield client
        finally:
            with contextlib.suppress(Exception):  # the results matter more than a clean goodbye
                client.close(timeout=PATIENCE_SECONDS)


def lost_scheduler() -> ConnectionError:
    return ConnectionError("the Dask scheduler is gone, or has cancelled the sweep; run it again")


@contextlib.contextmanager
def while_connected(client: Any) -> Iterator[None]:
    if client.status != "running":
        raise lost_scheduler()
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError) or client.status != "running":
            raise lost_scheduler() from error
        raise


def count_threads(client: Any, before: int | None) -> int:
    """The workers' threads, or the count from `before` if the scheduler is slow to tell."""
    count = before or 0
    with while_connected(client), contextlib.suppress(TimeoutError):
        threads = client.sync(client.scheduler.ncores, callback_timeout=PATIENCE_SECONDS)
        count = sum(threads.values())
    if not count and before != 0:
        logging.getLogger("fastpqnd").warning("fastpqnd: waiting for the cluster's workers ...")
    return count
