"""Start and stop the node: the `lin_dbscan_node` executable."""

import gc
import inspect
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from threading import Thread

from lin_dbscan_ros.errors import InputError, broken_dependency
from lin_dbscan_ros.ros.session import STOP_SIGNALS, session

RESERVED_BLOCKS = 8  # Of 8 MiB: the working memory for 640×480 clouds.
IDLE_SECONDS = 0.5
STARTING_OBJECTS = 1_000_000  # Between collections: imports make little garbage, but many objects.


def main(args: Sequence[str] | None = None) -> int:
    """Serve frames until SIGINT or SIGTERM. The exit code is 2 if the node cannot start."""
    # BLAS reads these as NumPy loads, and would keep a spinning thread on every core.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        with ExitStack() as cleanup:
            serve(sys.argv if args is None else args, cleanup)
    except Exception as error:
        if not (line := str(error) if isinstance(error, InputError) else broken_dependency(error)):
            raise
        print(f"lin_dbscan_node: {line}", file=sys.stderr)
        return 2
    return 0


def serve(args: Sequence[str], cleanup: ExitStack) -> None:
    """Start the node and spin it. A signal lets the current frame finish."""
    stopping = compiling = False

    def stop(*_: object) -> None:
        nonlocal stopping, compiling
        stopping = True
        if compiling:  # That can take a minute, and LLVM's callbacks swallow exceptions.
            compiling = False
            cleanup.close()
            os._exit(0)

    for number in STOP_SIGNALS:
        signal.signal(number, stop)
    executor = cleanup.enter_context(session(args))
    usual = gc.get_threshold()
    gc.set_threshold(STARTING_OBJECTS)
    from lin_dbscan_ros.ros.segmenter_node import SegmenterNode
    from lin_dbscan_ros.ros.spinner import Spinner

    index_modules()
    reserving = Thread(target=reserve_memory)
    reserving.start()
    node = SegmenterNode(executor.context, args)
    executor.add_node(node)
    cleanup.enter_context(node.kernels)
    compiling = True
    if not stopping:
        node.get_logger().info("loading the kernels")
        node.kernels.load(node.params, node.get_logger().info)
    compiling = False
    reserving.join()
    node.start()
    gc.freeze()  # Or a full collection would walk all of numba's objects, in mid-frame.
    gc.set_threshold(*usual)
    spinner = Spinner(node, executor)
    while not stopping:  # A signal is handled when the wait ends. An active node has timers.
        if node.active and not node.triggers:
            spinner.spin_once()
        else:
            executor.spin_once(None if node.active else IDLE_SECONDS)


def index_modules() -> None:
    """rclpy's logger asks `inspect` for its caller, which would resolve every module's path."""
    files = {getattr(module, "__file__", ""): name for name, module in [*sys.modules.items()]}
    getattr(inspect, "modulesbyfile", {}).update(files)


def reserve_memory() -> None:
    """Touch memory and free it. The heap keeps it, and so the first frame meets no page faults."""
    import numpy as np

    blocks = [np.ones(2**23, np.uint8) for _ in range(RESERVED_BLOCKS)]
    blocks.clear()


if __name__ == "__main__":
    sys.exit(main())
