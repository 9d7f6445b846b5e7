"""Open a window, or say what is missing."""

import ctypes
import os
import sys
from typing import Any

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.optional import require


def open_window(title: str, size: tuple[int, int]) -> tuple[Any, Any]:
    """Open3D, and a window of it that takes keys."""
    try:
        if sys.platform == "linux" and not os.getenv("WAYLAND_DISPLAY"):
            check_x_display()
        open3d = require("open3d", "The window")
        open3d.utility.set_verbosity_level(open3d.utility.VerbosityLevel.Error)  # It uses stdout.
        window = open3d.visualization.VisualizerWithKeyCallback()
        if not window.create_window(title.encode(errors="replace").decode(), *size):
            raise InputError("the display has no OpenGL: sudo apt install libgl1-mesa-dri")
    except InputError as error:
        raise InputError(f"{error}. With --save OUT.png, no window is needed") from None
    return open3d, window


def check_x_display() -> None:
    """With no display to reach, Open3D opens a window that nobody can see or close."""
    name = os.getenv("DISPLAY")
    if not name:
        raise InputError("there is no display: DISPLAY is not set")
    try:
        x11 = ctypes.CDLL("libX11.so.6")
    except OSError:
        raise InputError("the window needs libX11: sudo apt install libx11-6") from None
    x11.XOpenDisplay.restype = ctypes.c_void_p
    display = x11.XOpenDisplay(None)
    if not display:
        raise InputError(f"the display {name} does not answer, or does not let this user in")
    x11.XCloseDisplay(ctypes.c_void_p(display))
