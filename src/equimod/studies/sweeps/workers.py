"""Hand batches to this process, to local processes, or to a Dask cluster."""

import contextlib
import os
import tempfile
import threading
from collections.abc import Generator, Mapping
from concurrent.futures import as_completed
from dataclasses import replace
from importlib.metadata import version
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path

from equimod.errors import DataError, EquimodError
from equimod.formats import encodings
from equimod.formats.files import write_whole
from equimod.numerics.arrays import Floats
from equimod.studies.sweeps.parcels import Parcel
from equimod.studies.sweeps.solver import CaseResult, CaseSolver

Finished = Generator[tuple[int, list[CaseResult]], None, None]
"""Each batch's number and outcomes, as it is done."""

_THREADS = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""Each local worker has a core of its own, so its linear algebra should not start more threads."""
_SECONDS_TO_CONNECT = 10


class _Unpacked:
    """A parcel's files in a temporary folder, with the solver that runs from them."""

    def __init__(self, parcel: Parcel) -> None:
        self._origins = parcel.origins
        self.folder = tempfile.TemporaryDirectory(prefix="equimod-")
        root = Path(self.folder.name)
        for name, content in parcel.files.items():
            write_whole(root / name, content)
        overlays = tuple(root / path for path in parcel.job.overlays)
        self._solver = CaseSolver(replace(parcel.job, runner=root / parcel.job.runner, overlays=overlays))

    def _in_the_users_paths(self, reason: str) -> str:
        for name, origin in self._origins.items():
            reason = reason.replace(os.path.join(self.folder.name, name), origin)
        return reason

    def solve(self, cases: Floats) -> list[CaseResult]:
        return [each._replace(reason=self._in_the_users_paths(each.reason)) for each in self._solver.batch(cases)]


_lock = threading.Lock()  # a Dask worker has several threads, and Pyomo is not made for them
_latest: dict[str, _Unpacked] = {}
"""The one parcel that this worker has open, by its token."""


def _remove_the_latest() -> None:
    while _latest:
        _, unpacked = _latest.popitem()
        unpacked.folder.cleanup()


def solve_batch(parcel: Parcel, cases: Floats) -> list[CaseResult]:
    """On a worker, which keeps the model from one batch to the next."""
    if parcel.version != version("equimod"):
        raise EquimodError(f"a worker has equimod {version('equimod')}, and the sweep needs {parcel.version}")
    with _lock, encodings.assumed(parcel.encoding) if parcel.encoding else contextlib.nullcontext():
        if parcel.token not in _latest:
            _remove_the_latest()
            _latest[parcel.token] = _Unpacked(parcel)
        return _latest[parcel.token].solve(cases)


def _end_with_the_sweep(lifeline: Connection) -> None:
    """In a local worker. The sweep holds the other end of the pipe, which closes however the sweep ends."""

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv()
        with contextlib.suppress(OSError):
            _remove_the_latest()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def on_processes(parcel: Parcel, batches: Mapping[int, Floats], count: int) -> Finished:
    """With loky, whose workers do not import the user's script again."""
    from loky import BrokenProcessPool, ProcessPoolExecutor

    lifeline, held_end = Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, env=_THREADS, initializer=_end_with_the_sweep, initargs=(lifeline,))
    finished = False
    try:
        futures = {pool.submit(solve_batch, parcel, cases): k for k, cases in batches.items()}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
        finished = True
    except BrokenProcessPool:
        raise EquimodError("a worker process died, perhaps for want of memory. Try fewer workers.") from None
    finally:
        pool.shutdown(kill_workers=not finished)
        held_end.close()
        lifeline.close()


def on_cluster(parcel: Parcel, batches: Mapping[int, Floats], address: str) -> Finished:
    """The scheduler gives a lost worker's batches to the others."""
    try:
        import distributed
    except ImportError:
        raise DataError('a scheduler needs Dask: install the extra, as in pip install "equimod[dask]"') from None
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DataError(f"{address}: no Dask scheduler answers there ({error})") from None
    with client:
        shared = client.submit(_itself, parcel, pure=False)  # a task, unlike scattered data, survives its worker
        futures = {client.submit(solve_batch, shared, cases, pure=False): k for k, cases in batches.items()}
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures.pop(future), future.result()
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise EquimodError(f"the cluster could not finish a batch: {error}") from None


def _itself(parcel: Parcel) -> Parcel:
    return parcel
