"""Run calls in other processes or on a Dask cluster, so that one that dies takes no other along."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, NamedTuple

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.optional import require

Call = Callable[[], Any]
CONNECT_SECONDS = 10
DIED = "its worker died on each try: it was killed, or ran out of memory"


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


def on_dask(calls: Mapping[int, Call], address: str) -> Iterator[tuple[int, Answer]]:
    """`in_processes` on a cluster, whose workers must have this package and see the same files."""
    dask = require("distributed", "--scheduler")
    try:
        client = dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=12 * CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {address} has no workers") from None
        keys = {client.submit(attempt, call, pure=False): key for key, call in calls.items()}
        blamed = []
        for future in dask.as_completed(keys, loop=client.loop):
            key, answer = keys.pop(future), _answer(future, dask)
            if answer.error == DIED:
                blamed.append(key)
            else:
                yield key, answer
        # Dask blames every task that a worker held when it died. Alone, only the guilty one fails.
        for key in blamed:
            yield key, _answer(client.submit(attempt, calls[key], pure=False), dask)


def _answer(future: Any, dask: Any) -> Answer:
    try:
        return Answer(*future.result())
    except dask.KilledWorker:
        return Answer(error=DIED)
    except Exception as error:
        return Answer(error=f"the cluster failed: {error!r:.300}")
    finally:
        future.release()


def _submit(pool: ProcessPoolExecutor, call: Call) -> Future[Answer]:
    try:
        return pool.submit(attempt, call)
    except BrokenProcessPool as error:  # It died between two calls.
        future: Future[Answer] = Future()
        future.set_exception(error)
        return future


def _new_pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _serve_parent)


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent. Stop when it says so, or is gone."""

    def outlive(parent: Any) -> None:
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=outlive, args=[multiprocessing.parent_process()], daemon=True).start()
