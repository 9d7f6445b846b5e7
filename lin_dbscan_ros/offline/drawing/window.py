"""The Open3D window."""

import ctypes
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.drawing.outlines import EDGE
from lin_dbscan_ros.offline.drawing.pictures import BACKGROUND, Sketch
from lin_dbscan_ros.offline.drawing.playback import Playback, caption
from lin_dbscan_ros.offline.drawing.viewpoints import front_view, sampled
from lin_dbscan_ros.offline.optional import require

SIZE = (1024, 768)
RIGHT, LEFT, DOWN, UP, HOME = 262, 263, 264, 265, 268  # GLFW's codes.
TICK = 1 / 30  # Seconds.
STRAY = 10.0  # A point this many times further out than most would spoil zoom and clipping.


class Window:
    """Shows a `Playback` and steers it by keys. `say` is given a line for each frame shown."""

    def __init__(self, playback: Playback, title: str, say: Callable[[str], None]) -> None:
        self._playback, self._say = playback, say
        self._playing, self._boxes = False, True
        self._pressed: list[Callable[[], bool]] = []
        self._open3d, self._window = open_window(f"lin-dbscan: {title}", SIZE)
        self._points = self._open3d.geometry.PointCloud()
        self._lines = self._open3d.geometry.LineSet()
        self._aimed, self._scene, self._middle = False, playback.scene, np.zeros(3)
        looks = self._window.get_render_option()
        looks.background_color, looks.point_size = np.array(BACKGROUND) / 255, 2.0
        keys: dict[int, Callable[[], bool]] = {
            RIGHT: playback.forward,
            LEFT: playback.back,
            HOME: playback.restart,
            UP: partial(playback.change_gamma, 1),
            DOWN: partial(playback.change_gamma, -1),
            ord(" "): self._play_or_pause,
            ord("B"): self._switch_boxes,
            ord("R"): self._aim_again,
        }
        for key, action in keys.items():
            self._window.register_key_callback(key, partial(self._note, action))

    def __enter__(self) -> "Window":
        return self

    def __exit__(self, *_: object) -> None:
        self._window.destroy_window()

    def run(self) -> None:
        """Serve the window until it is closed. Python owns the loop, so Ctrl-C and errors pass."""
        self._show()
        while self._window.poll_events():
            began, changed = time.monotonic(), False
            while self._pressed:
                changed |= self._pressed.pop(0)()
            if self._playing:
                self._playing = self._playback.forward()
                changed |= self._playing
            if changed:
                self._show()
            time.sleep(max(began + TICK - time.monotonic(), 0.0))

    def _note(self, action: Callable[[], bool], _window: Any) -> bool:
        self._pressed.append(action)
        return False

    def _play_or_pause(self) -> bool:
        self._playing = not self._playing
        return False

    def _switch_boxes(self) -> bool:
        self._boxes = not self._boxes
        return True

    def _aim_again(self) -> bool:
        self._aimed = False
        return True

    def _show(self) -> None:
        frame, result = self._playback.frame, self._playback.result
        sketch = Sketch.of(result)
        xyz = np.vstack([sketch.xyz, sketch.edges])
        rgb = np.vstack([sketch.rgb, np.tile(EDGE, (len(sketch.edges), 1))])
        new_scene = not self._aimed or self._scene != self._playback.scene
        if new_scene:
            self._middle = np.median(sampled(xyz), axis=0)
        self._scene = self._playback.scene
        # OpenGL works in float32, which would round a map's coordinates to the metre.
        xyz = xyz - self._middle
        reach = np.percentile(np.abs(sampled(xyz)).max(axis=1), 95)
        near = np.abs(xyz).max(axis=1) <= STRAY * reach
        vectors = self._open3d.utility.Vector3dVector
        self._points.points, self._points.colors = vectors(xyz[near]), vectors(rgb[near] / 255)

        lines = sketch.boxes if self._boxes else []
        ends = np.vstack([np.zeros((0, 3)), *(line.segments.reshape(-1, 3) for line in lines)])
        colours = [line.colour for line in lines for _ in line.segments]
        pairs = np.arange(len(ends), dtype=np.int32).reshape(-1, 2)
        self._lines.points = vectors(ends - self._middle)
        self._lines.lines = self._open3d.utility.Vector2iVector(pairs)
        self._lines.colors = vectors(np.reshape(colours, (-1, 3)) / 255)

        self._window.clear_geometries()
        for geometry in (self._points, self._lines):
            if not geometry.is_empty():
                self._window.add_geometry(geometry, new_scene and geometry is self._points)
        if new_scene:
            self._aim(front_view(xyz[near] + self._middle, sketch.up, SIZE, sketch.sensors).axes)
            self._aimed = bool(near.any())
        self._say(caption(frame, result))

    def _aim(self, axes: np.ndarray) -> None:
        control = self._window.get_view_control()
        control.set_front(-axes[2] - 0.25 * axes[1])  # From a little above the sensor.
        control.set_up(-axes[1])
        control.set_lookat(np.zeros(3))
        control.set_zoom(0.35)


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
