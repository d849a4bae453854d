"""Workers on this machine's cores: a process and a pipe for each.

A ready-made executor would end every worker when one dies, and could not say whose task that was.
The processes are loky's, which unlike the standard library's need no guard in the user's script.
"""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Pipe, wait

import loky.backend.resource_tracker
from loky.backend.process import LokyProcess

from projkit._base.errors import InputError
from projkit._parallel.local_worker import NEWS, SIGNALS, STOP, serve
from projkit._parallel.pool import Ending, Job, Lost, Pool
from projkit._parallel.tasks import Stopped, outcome

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_MOST_ON_WINDOWS = 60  # It can wait for only a few more pipes than this at once.


class LocalPool(Pool):
    """Up to ``count`` processes. One that is lost is replaced when there is work for it."""

    def __init__(self, count: int) -> None:
        self.count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self._workers: list[_Worker] = []

    def open(self, stopped: Stopped) -> None:
        while len(self._workers) < self.count and not stopped():
            self._workers.append(_Worker())

    def close(self) -> None:
        self._dismiss(list(self._workers))

    @property
    def _busy(self) -> list["_Worker"]:
        return [worker for worker in self._workers if worker.job]

    def _start(self, job: Job) -> bool:
        if len(self._busy) == self.count:
            return False
        while worker := next((each for each in self._workers if not each.job), None):
            if worker.process.is_alive():
                break
            self._dismiss([worker])  # It died idle, which is not this job's doing.
        if worker is None:
            self._workers.append(worker := _Worker())
        worker.give(job)
        return True

    def _next_ending(self, seconds: float) -> Ending | None:
        ready = wait([worker.pipe for worker in self._busy], seconds)
        for worker in self._busy:
            # A child of a dead worker may hold its pipe open, so silence is no sign of life.
            if worker.pipe in ready or not worker.process.is_alive():
                job, reply = worker.collect()
                self._workers.remove(worker)
                if not isinstance(reply, Lost):
                    self._workers.append(worker)  # To the back, so that each is heard in turn.
                    if reply.startswith(NEWS):
                        worker.job = job
                        self._pass_on(outcome(reply.removeprefix(NEWS)))
                        return None
                return job, reply
        return None

    def _stop(self) -> None:
        for worker in self._busy:
            worker.send(STOP)

    def _abandon(self) -> None:
        self._dismiss(self._busy)

    def _dismiss(self, workers: list["_Worker"]) -> None:
        for worker in workers:
            worker.end()
            self._workers.remove(worker)


class _Worker:
    """Our end of one process, and the job that it has."""

    def __init__(self) -> None:
        self.job: Job | None = None
        self._shared: bytes | None = None
        try:
            self.pipe, theirs = Pipe()
            with theirs, _signals_held():
                self.process = LokyProcess(target=serve, args=(theirs,), env=_ONE_THREAD)
                self.process.start()
        except OSError as error:
            raise InputError(f"cannot start a worker ({error.strerror}); try fewer jobs") from None

    def give(self, job: Job) -> None:
        self.job = job
        self.send((None if job.shared == self._shared else job.shared, job.task))
        self._shared = job.shared

    def send(self, message: object) -> None:
        with suppress(OSError):  # If it has died, `collect` will say so.
            self.pipe.send(message)

    def collect(self) -> Ending:
        """Return the ending of its job, once it has replied or died, or else its news."""
        job, self.job = self.job, None
        assert job is not None
        with suppress(EOFError, OSError):
            if self.pipe.poll():
                return job, self.pipe.recv_bytes()
        self.process.join(1)  # Its pipe closes a moment before it has an exit code.
        self.end()
        return job, Lost(_fate(self.process.exitcode))

    def end(self) -> None:
        if self.process.is_alive():
            with suppress(PermissionError):  # From Windows, if it is ending already.
                os.kill(self.process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        self.process.join()
        self.pipe.close()


def _fate(exit_code: int) -> str:
    if exit_code >= 0:
        return f"exited with code {exit_code}"
    names = {number.value: number.name for number in signal.Signals}
    return f"was killed by {names.get(-exit_code, f'signal {-exit_code}')}"


@contextmanager
def _signals_held() -> Iterator[None]:
    """Make a process that starts in here deaf from birth, so that Ctrl-C draws no traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # The first process would start these two, and each of them lifts the mask as it starts.
    resource_tracker.ensure_running()
    loky.backend.resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
