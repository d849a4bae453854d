"""Workers on a Dask cluster, which may come and go.

We choose each task's worker ourselves. Left to the scheduler, a task could go to a newcomer whose
Python it would crash, or wait for ever, unseen, for a worker that never comes.
"""

import math
import queue
import time
import uuid
from collections import Counter, deque
from contextlib import ExitStack

from projkit._base.errors import InputError, require
from projkit._parallel.connection import ADVICE, Census, Connection, Reply
from projkit._parallel.pool import POLL_SECONDS, Ending, Job, Lost, Pool, logger
from projkit._parallel.tasks import Stopped, outcome

WAIT_SECONDS = 30.0


class Cluster(Pool):
    """A task for each thread of the workers that match us, and at most ``most`` at a time."""

    def __init__(self, address: str, most: int | None) -> None:
        self._address, self._most = address, most
        self._census = Census({}, {})
        self._running: dict[str, tuple[Job, str]] = {}  # By key, with its worker.
        self._endings: deque[Ending] = deque()
        self._empty_since: float | None = None
        self._failure: InputError | None = None
        self._exits = ExitStack()

    def open(self, stopped: Stopped) -> None:
        # Dask logs a traceback for each broken connection. We report the cause once, in a line.
        utilities = require("distributed.utils", "cluster")
        self._exits.enter_context(utilities.silence_logging_cmgr("critical"))
        self._connection = Connection(self._address)
        self._exits.callback(self._connection.close)
        while not self._census.threads and not stopped():
            self._next_ending(POLL_SECONDS)
        self.count = self._most or max(1, sum(self._census.threads.values()))

    def close(self) -> None:
        self._abandon()
        self._exits.close()

    def require_some(self) -> None:
        if self._empty_since is not None:
            raise InputError(f"the scheduler at {self._address} had no workers when time ran out")

    def _start(self, job: Job) -> bool:
        if self._failure or len(self._running) >= (self._most or math.inf):
            return False
        threads, load = self._census.threads, Counter(w for _, w in self._running.values())
        worker = min(threads, key=lambda each: load[each] / threads[each], default=None)
        if worker is None or load[worker] >= threads[worker]:
            return False
        key = f"projkit-{uuid.uuid4().hex}"
        self._running[key] = job, worker
        self._connection.submit(key, job, worker)
        return True

    def _next_ending(self, seconds: float) -> Ending | None:
        # All the news is read before a failure is raised, so that no reply is left behind it.
        while not self._endings:
            try:
                self._hear(self._connection.news.get(timeout=0 if self._failure else seconds))
            except queue.Empty:
                break
            seconds = 0
        if self._endings:
            return self._endings.popleft()
        if self._failure:
            raise self._failure
        if self._empty_since is not None and time.monotonic() > self._empty_since + WAIT_SECONDS:
            raise InputError(
                f"the scheduler at {self._address} has no workers, and none came in "
                f"{WAIT_SECONDS:g} seconds; run `dask worker`"
            )
        return None

    def _stop(self) -> None:
        for worker, keys in self._keys_by_worker().items():
            self._connection.stop(keys, worker)

    def _keys_by_worker(self) -> dict[str, list[str]]:
        keys: dict[str, list[str]] = {}
        for key, (_, worker) in self._running.items():
            keys.setdefault(worker, []).append(key)
        return keys

    def _abandon(self) -> None:
        self._endings.clear()
        while self._running:
            self._connection.cancel(self._running.popitem()[0])

    def _hear(self, news: Census | Reply | bytes | InputError) -> None:
        if isinstance(news, Census):
            self._take(news)
            if self.listener:
                for worker, keys in self._keys_by_worker().items():
                    self._connection.fetch(keys, worker)
        elif isinstance(news, bytes):
            self._pass_on(outcome(news))
        elif isinstance(news, InputError):
            self._failure = self._failure or news
        elif news.key in self._running:  # Otherwise it was given up, and must not count.
            job, worker = self._running.pop(news.key)
            self._endings.append((job, news.content))
            if isinstance(news.content, Lost):  # It gets no more until a census finds it again.
                self._census.threads.pop(worker, None)

    def _take(self, census: Census) -> None:
        before, self._census = self._census, census
        is_first = not (self.losses or self._running or before.threads or before.unfit)
        if is_first and census.unfit and not census.threads:
            worker, fault = min(census.unfit.items())
            raise InputError(f"no worker can be used: the one at {worker} {fault}; {ADVICE}")
        for worker in sorted(census.unfit.keys() - before.unfit.keys()):
            logger.warning(f"The worker at {worker} {census.unfit[worker]}, so it is left out.")
        for key, (job, worker) in list(self._running.items()):
            if worker not in census.threads:
                del self._running[key]
                self._connection.cancel(key)
                self._endings.append((job, Lost(f"at {worker} was lost")))
        if census.threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            logger.warning(
                f"The scheduler at {self._address} has no workers. "
                f"Waiting up to {WAIT_SECONDS:g} seconds for one."
            )
