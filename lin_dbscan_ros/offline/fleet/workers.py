"""Run calls in other processes, so that one that dies takes no other along."""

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

Call = Callable[[], Any]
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
