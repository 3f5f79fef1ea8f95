"""Make long computations interruptible, by the time limit or Ctrl-C, and let them update the progress display.

Python code calls `pulse` now and then, which calls the present watcher. A watcher stops the work by
raising an exception. Compiled code cannot pulse, so it runs in a thread while the main one waits
and pulses. If the wait is stopped, that thread is left behind.
"""

import atexit
import contextlib
import threading
import weakref
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Generic, TypeVar

_T = TypeVar("_T")
_SECONDS_BETWEEN_PULSES = 0.1
_SECONDS_AT_EXIT = 1.0
"""How long Python waits at exit for work that was left behind, unless that work says otherwise."""


class OutOfTime(Exception):
    """Raised by a watcher to abort the current computation."""


_watcher: ContextVar[Callable[[], None] | None] = ContextVar("watcher", default=None)


@contextlib.contextmanager
def watched_by(watcher: Callable[[], None] | None) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def pulse() -> None:
    if (watcher := _watcher.get()) is not None:
        watcher()


_threads = weakref.WeakKeyDictionary[threading.Thread, tuple[threading.Event, float | None]]()
"""For each thread, the event that tells it to drop its result, and how long to wait for it at exit."""


@atexit.register
def _end_threads() -> None:
    for thread, (dropped, seconds) in list(_threads.items()):
        dropped.set()
        thread.join(seconds)


class Threaded(Generic[_T]):
    """Run work that releases the GIL in a new thread, while the calling thread waits and calls `pulse`.

    The new thread lives as long as this object does, and then drops the result. That is because
    SciPy's SuperLU frees its memory only in the thread that allocated it.

    If Python exits while the work goes on, it waits for `seconds_at_exit`. With None it waits for
    as long as the work takes. SuperLU needs that, since it would otherwise spoil the exit code.
    """

    def __init__(self, work: Callable[[], _T], seconds_at_exit: float | None = _SECONDS_AT_EXIT) -> None:
        # The thread shares these, and must not refer to `self`, which could then never be collected.
        results: list[_T] = []
        errors: list[BaseException] = []
        done = threading.Event()
        dropped = threading.Event()

        def run() -> None:
            try:
                with watched_by(None):
                    results.append(work())
            except BaseException as error:
                errors.append(error)
            done.set()
            dropped.wait()
            results.clear()

        self._results = results
        finalizer = weakref.finalize(self, dropped.set)
        finalizer.atexit = False  # `_end_threads` sees to that
        thread = threading.Thread(target=run, daemon=True)
        _threads[thread] = dropped, seconds_at_exit
        thread.start()
        while not done.wait(_SECONDS_BETWEEN_PULSES):
            pulse()
        if errors:
            raise errors.pop()

    @property
    def result(self) -> _T:
        return self._results[0]
