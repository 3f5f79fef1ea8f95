"""Watch over a solve: show its progress on a terminal, and end it if it runs on past its time limit."""

import contextlib
import math
import shutil
import sys
import time
from collections.abc import Iterator

from equimod.numerics.control import Control
from equimod.numerics.waiting import OutOfTime, watched_by

_QUIET_SECONDS = 2.0
"""A solve that ends within this time shows no progress."""
_SECONDS_BETWEEN_LINES = 0.25
_GRACE_SECONDS = 1.0
"""A method stops by itself at the limit. This much more is left for its last point to be polished and checked."""


class _Watcher:
    """Is called at each `pulse()`. It writes one line over and over, unless the solve has a log of its own."""

    def __init__(self, name: str, control: Control) -> None:
        self._name = name
        self._control = control
        self._began = time.monotonic()
        self._next_line = math.inf if control.log else self._began + _QUIET_SECONDS
        self._width = 0
        """Of the line that is showing, which the next one must cover."""

    def __call__(self) -> None:
        now = time.monotonic()
        if now > self._control.deadline + _GRACE_SECONDS:
            raise OutOfTime
        if now >= self._next_line:
            self._next_line = now + _SECONDS_BETWEEN_LINES
            if sys.stderr is not None and sys.stderr.isatty():
                self._show(self._line(now))

    def _line(self, now: float) -> str:
        control = self._control
        parts = [f"{self._name}: {control.stage}"]
        if count := control.iterations + control.iterations_under_way:
            parts.append(f"iteration {count:,}")
        if not math.isnan(control.error):
            parts.append(f"residual {control.error:.1e}")
        return ", ".join([*parts, f"{now - self._began:.0f} s"])

    def _show(self, line: str) -> None:
        line = line[: shutil.get_terminal_size().columns - 1]  # a line that wraps cannot be written over
        print(f"\r{line:<{self._width}}\r{line}", end="", file=sys.stderr, flush=True)
        self._width = len(line)

    def clear(self) -> None:
        if self._width:
            self._show("")


@contextlib.contextmanager
def watched(name: str, control: Control) -> Iterator[None]:
    """Inside, any long work may raise OutOfTime."""
    watcher = _Watcher(name, control)
    try:
        with watched_by(watcher):
            yield
    finally:
        watcher.clear()
