"""What every numba kernel needs: decorators, the cache, intrinsics and reusable buffers."""

from lin_dbscan_ros.jit.decorators import bare_kernel, inline, kernel

__all__ = ["bare_kernel", "inline", "kernel"]
