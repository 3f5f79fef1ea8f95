"""Ctrl-C while a compiled solver runs."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

from equimod.numerics.control import Control
from equimod.numerics.sizes import QUICK_FACTORISATION
from equimod.numerics.waiting import OutOfTime, Threaded, pulse

_T = TypeVar("_T")


@contextlib.contextmanager
def _stopping(control: Control) -> Iterator[Callable[[], bool]]:
    """Yield a `should_stop()` for a solver's callback. Ctrl-C is deferred, and raised once the solver has returned.

    An exception inside the callback would be swallowed by the solver, or end the process.
    """
    caught: list[int] = []
    in_main_thread = threading.current_thread() is threading.main_thread()
    # A handler that the user's program has installed is left alone.
    replacing_handler = in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if replacing_handler:
        signal.signal(signal.SIGINT, lambda number, frame: caught.append(number))

    def should_stop() -> bool:
        with contextlib.suppress(OutOfTime):
            pulse()
        return bool(caught) or control.expired

    try:
        yield should_stop
    finally:
        if replacing_handler:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if caught:
            raise KeyboardInterrupt


def run_stoppably(solver: Callable[[Callable[[], bool]], _T], control: Control, variables: float) -> _T:
    """Return `solver(should_stop)`, where `should_stop()` becomes true on Ctrl-C or at the time limit.

    On a large problem the solver may not call it for minutes. So it runs in a thread, which is abandoned on an
    interrupt and ends at its next call.
    """
    if variables <= QUICK_FACTORISATION:
        with _stopping(control) as should_stop:
            return solver(should_stop)
    left_behind = threading.Event()

    def is_unwanted() -> bool:
        return left_behind.is_set() or control.expired

    try:
        return Threaded(lambda: solver(is_unwanted)).result
    finally:
        left_behind.set()
