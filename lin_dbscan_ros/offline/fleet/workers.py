"""Run calls in other processes or on a Dask cluster, so that one that dies fails alone."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.optional import require

Call = Callable[[], Any]
DIED = "its worker died on each try: it was killed, or ran out of memory"
CONNECT_SECONDS = 10.0
WORKER_SECONDS = 120.0  # How long a cluster may have no worker, as it scales up or restarts one.


class Answer(NamedTuple):
    """What a call returned, or why it did not."""

    result: Any = None
    error: str = ""


def attempt(call: Call) -> Answer:
    """Make a call here. Whatever it raises is this call's failure alone."""
    try:
        return Answer(call())
    except InputError as error:
        return Answer(error=str(error))
    except BrokenPipeError:  # The reader of our output left: that ends the whole run.
        raise
    except Exception as error:
        return Answer(error=f"unexpected {error!r}: run this input alone to see where")


def in_processes(calls: Mapping[int, Call], workers: int) -> Iterator[tuple[int, Answer]]:
    """Give each call's key and answer as it ends. A call whose process dies is tried once more."""
    # A pool for each worker: a shared pool fails all of its calls when one process dies.
    waiting, tried = deque(calls), set()
    idle = [_new_pool() for _ in range(min(workers, len(calls)))]
    running: dict[Future[Answer], tuple[int, ProcessPoolExecutor]] = {}
    others = set(multiprocessing.active_children())
    try:
        while waiting or running:
            while waiting and idle:
                key, pool = waiting.popleft(), idle.pop()
                running[_submit(pool, calls[key])] = key, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, pool = running.pop(future)
                if not isinstance(future.exception(), BrokenProcessPool):
                    idle.append(pool)
                    yield key, future.result()
                    continue
                pool.shutdown()
                idle.append(_new_pool())
                if key in tried:
                    yield key, Answer(error=DIED)
                else:
                    tried.add(key)
                    waiting.appendleft(key)
    finally:
        if running:
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
        for pool in [*idle, *(pool for _, pool in running.values())]:
            pool.shutdown()


def _submit(pool: ProcessPoolExecutor, call: Call) -> Future[Answer]:
    try:
        return pool.submit(attempt, call)
    except BrokenProcessPool as error:  # It died between two calls.
        future: Future[Answer] = Future()
        future.set_exception(error)
        return future


def _new_pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _init_worker)


def _init_worker() -> None:
    """Leave Ctrl-C to the parent. Stop when it says so, or is gone."""

    def exit_with(parent: Any) -> None:
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=exit_with, args=[multiprocessing.parent_process()], daemon=True).start()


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
            for key, answer in _run_on(client, calls):
                if answer.error != DIED:
                    del waiting[key]
                    yield key, answer
            # Dask blames every task that a worker held when it died. So each is run again alone.
            for key in list(waiting):
                yield from _run_on(client, {key: waiting[key]})
                del waiting[key]
        except InputError as error:
            failure = Answer(error=f"the Dask scheduler at {address} {error}")
            yield from ((key, failure) for key in waiting)


def _run_on(client: Any, calls: Mapping[int, Call]) -> Iterator[tuple[int, Answer]]:
    ended: SimpleQueue[Any] = SimpleQueue()
    keys = {client.submit(attempt, call, pure=False): key for key, call in calls.items()}
    for future in keys:
        future.add_done_callback(ended.put)
    while keys:
        future = _next_ended(ended, client)
        yield keys.pop(future), _answer(future)


def _next_ended(ended: SimpleQueue[Any], client: Any) -> Any:
    """Wait for a future to end, but not on a cluster that can no longer end any."""
    had_worker = time.monotonic()
    while time.monotonic() - had_worker < WORKER_SECONDS:
        with suppress(Empty):
            return ended.get(timeout=min(WORKER_SECONDS, 5))
        try:
            if client.nthreads():
                had_worker = time.monotonic()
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
