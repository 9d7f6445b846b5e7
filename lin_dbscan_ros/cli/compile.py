"""`lin-dbscan compile`: fill the kernel cache, so that the node's first start is quick."""

import sys
from argparse import ArgumentParser, Namespace

from lin_dbscan_ros.errors import InputError

CURE = "set NUMBA_CACHE_DIR to a writable folder that lasts, here and for the node"


def add_arguments(parser: ArgumentParser) -> None:
    """It has none."""


def run(args: Namespace) -> int:
    """Compile every kernel that the node can reach and that the cache lacks."""
    from lin_dbscan_ros.jit.cache import cache_report, failures, mark_complete
    from lin_dbscan_ros.jit.team import Team
    from lin_dbscan_ros.jit.watch import Progress
    from lin_dbscan_ros.messages.warm_up import every_step

    cache = cache_report()
    if cache.folder is None:
        raise InputError(f"no folder can hold the compiled kernels: {CURE}")
    progress = Progress(lambda line: print(f"lin-dbscan: {line}", file=sys.stderr))
    Team().compile(every_step(), [], progress)
    mark_complete()
    if any(isinstance(failure, OSError) for failure in failures.values()):
        raise InputError(f"not all kernels could be saved in {cache.folder}: {CURE}")
    if cache.temporary:
        print(f"lin-dbscan: a reboot may empty {cache.folder}: {CURE}", file=sys.stderr)
    done = f"compiled the kernels into {cache.folder}"
    print(done if progress.count else "all kernels are compiled already")
    return 0
