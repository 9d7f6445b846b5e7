"""Run calls on a Dask cluster, whose machines must have this package and see the same files."""

import logging
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.fleet.workers import DIED, Answer, Call, attempt
from lin_dbscan_ros.offline.optional import require

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 120.0  # How long a cluster may have no worker, as it scales up or restarts one.


def on_dask(calls: Mapping[int, Call], address: str) -> Iterator[tuple[int, Answer]]:
    """Give each call's key and answer as it ends."""
    dask = require("distributed", "--scheduler")
    # It logs pages of tracebacks for a lost connection, which is reported here in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        waiting = dict(calls)
        try:
            for key, answer in _run(client, calls):
                if answer.error != DIED:
                    del waiting[key]
                    yield key, answer
            # Dask blames every task that a worker held when it died. Alone, only the guilty fails.
            for key in list(waiting):
                yield from _run(client, {key: waiting[key]})
                del waiting[key]
        except InputError as error:
            failure = Answer(error=f"the Dask scheduler at {address} {error}")
            yield from ((key, failure) for key in waiting)


def _run(client: Any, calls: Mapping[int, Call]) -> Iterator[tuple[int, Answer]]:
    ended: SimpleQueue[Any] = SimpleQueue()
    keys = {client.submit(attempt, call, pure=False): key for key, call in calls.items()}
    for future in keys:
        future.add_done_callback(ended.put)
    while keys:
        future = _next(ended, client)
        yield keys.pop(future), _answer(future)


def _next(ended: SimpleQueue[Any], client: Any) -> Any:
    """Wait for a future to end, but not on a cluster that can no longer end any."""
    staffed = time.monotonic()
    while time.monotonic() - staffed < WORKER_SECONDS:
        with suppress(Empty):
            return ended.get(timeout=min(WORKER_SECONDS, 5))
        try:
            if client.nthreads():
                staffed = time.monotonic()
        except Exception:  # Which one depends on how far the client is with closing itself.
            raise InputError("is gone") from None
    raise InputError(f"has had no worker for {WORKER_SECONDS:g} s")


def _answer(future: Any) -> Answer:
    try:
        return Answer(*future.result())
    except require("distributed", "--scheduler").KilledWorker:
        return Answer(error=DIED)
    except CancelledError:
        return Answer(error="the Dask scheduler is gone, or has cancelled the work")
    except Exception as error:
        return Answer(error=f"the cluster failed: {error!r:.300}")
    finally:
        future.release()
