"""The span in which an experiment has its workers, and how it ends without losing its results."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

import attrs

from projkit._base.checks import whole
from projkit._parallel.pool import Workers
from projkit._parallel.process import catching

Outcome = TypeVar("Outcome")


@attrs.define
class Session:
    """Holds back whatever cuts an experiment short, until its outcome has been put together.

    Keep the results outside the block, since a failure or a second Ctrl-C skips the rest of it::

        session, done = Session.of(jobs, scheduler), []
        with session.guarded():
            for result in session.opened().run(shared, tasks, session.stopped):
                done.append(result)
        return session.ended(summary(done), bool(done))
    """

    pool: Workers
    failure: Exception | None = None
    _caught: list[int] = attrs.field(factory=list)
    _is_open: bool = False

    @classmethod
    def of(cls, jobs: int | None, scheduler: str | None) -> "Session":
        """Return a session on ``jobs`` local processes, or on the Dask scheduler at an address."""
        count = None if jobs is None else whole("jobs", jobs)
        if scheduler is not None:
            from projkit._parallel.cluster import Cluster

            return cls(Cluster(scheduler, count))
        if count and count > 1:
            from projkit._parallel.local import LocalPool

            return cls(LocalPool(count))
        return cls(Workers())

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Note Ctrl-C and any error, and leave no worker running.

        SIGTERM keeps its meaning: it ends the caller's program, and the workers go with it.
        """
        with self.holding_back(), catching(signal.SIGINT) as self._caught:
            try:
                yield
            finally:
                self.pool.close()
        self.pool.close()  # The first closing may itself have been interrupted.

    @contextmanager
    def holding_back(self) -> Iterator[None]:
        """Let an error or a second Ctrl-C end only this block, and stop the session."""
        try:
            yield
        except KeyboardInterrupt:
            self._caught.append(signal.SIGINT)
        except Exception as error:
            self.failure = self.failure or error

    def opened(self) -> Workers:
        """Return the workers, once they are ready or a signal has come."""
        if not self._is_open:
            self._is_open = True
            self.pool.open(self.stopped)
        return self.pool

    def stopped(self) -> bool:
        """Return whether a signal or a failure has cut the experiment short."""
        return bool(self._caught) or self.failure is not None

    def ended(self, outcome: Outcome, has_results: bool) -> Outcome:
        """Return the outcome. After a failure raise that, with the outcome as its ``finished``."""
        if self.failure is None:
            return outcome
        if has_results:
            vars(self.failure)["finished"] = outcome
            self.failure.add_note("What had finished is in this error's `finished` attribute.")
        raise self.failure
