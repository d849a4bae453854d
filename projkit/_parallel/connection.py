"""All the talk with a Dask scheduler, in a thread of its own.

Any call to a scheduler can hang. Made from here, none of them keeps the main thread from a signal,
a time limit, or the results that it already has.

A task may hold bytecode, which crashes another Python. So whether a machine can run our tasks is
settled first, by a request for its versions that Dask answers itself and that carries no code.
"""

import asyncio
import queue
import threading
import uuid
from collections.abc import Coroutine, Mapping
from contextlib import suppress
from typing import Any

import attrs

from projkit._base.errors import InputError, require
from projkit._base.names import DISTRIBUTION
from projkit._base.versions import versions
from projkit._parallel import cluster_worker
from projkit._parallel.pool import Job, Lost

CONNECT_SECONDS = 10.0
SILENCE_SECONDS = 30.0
CENSUS_SECONDS = 0.5
CLOSE_SECONDS = 2.0
# Dask looks a package up by its distribution's name, but its older releases by its module's.
PACKAGES = [DISTRIBUTION, "projkit"]
ADVICE = "install the same Python and projkit on every machine, and restart Dask there"


@attrs.frozen
class Census:
    """The cluster's workers by address: the threads of those that match us, and others' faults."""

    threads: dict[str, int]
    unfit: dict[str, str]


@attrs.frozen
class Reply:
    """How the task with this key ended."""

    key: str
    content: bytes | Lost


class Connection:
    """Takes orders without waiting, and puts all that it learns in ``news``."""

    def __init__(self, address: str) -> None:
        self.news: queue.SimpleQueue[Census | Reply | bytes | InputError] = queue.SimpleQueue()
        self._address, self._dask = address, require("distributed", "cluster")
        self._client: Any = None
        self._errands: dict[str, asyncio.Task[None]] = {}
        self._loop, self._closing = asyncio.new_event_loop(), asyncio.Event()
        # What goes wrong in earnest is in the news. The rest is Dask's unfinished business.
        self._loop.set_exception_handler(lambda *_: None)
        self._thread = threading.Thread(target=self._live, name="projkit-dask", daemon=True)
        self._thread.start()

    def submit(self, key: str, job: Job, worker: str) -> None:
        """Run a job on one worker, and on no other."""
        self._loop.call_soon_threadsafe(self._begin, key, self._perform(key, job, worker))

    def stop(self, keys: list[str], worker: str) -> None:
        """Ask some of a worker's tasks to return."""
        self._loop.call_soon_threadsafe(self._begin, f"stop {keys}", self._tell(keys, worker))

    def fetch(self, keys: list[str], worker: str) -> None:
        """Ask a worker for what some of its tasks have told."""
        name = f"fetch {uuid.uuid4().hex}"
        self._loop.call_soon_threadsafe(self._begin, name, self._fetch(keys, worker))

    def cancel(self, key: str) -> None:
        """Give a task up."""
        self._loop.call_soon_threadsafe(self._drop, key)

    def close(self) -> None:
        """Leave the scheduler, which then cancels whatever is ours."""
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(2 * CLOSE_SECONDS)

    def _live(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._until_closed())

    async def _until_closed(self) -> None:
        self._begin("watch", self._watch())
        await self._closing.wait()
        for errand in self._errands.values():
            errand.cancel()
        if self._client is not None:
            with suppress(Exception):
                await asyncio.wait_for(self._client.close(), CLOSE_SECONDS)

    def _begin(self, name: str, errand: Coroutine[Any, Any, None]) -> None:
        self._errands[name] = asyncio.create_task(errand)
        self._errands[name].add_done_callback(lambda _: self._errands.pop(name, None))

    def _drop(self, name: str) -> None:
        if errand := self._errands.get(name):
            errand.cancel()

    def _fail(self, what: str, cause: Exception | str) -> None:
        first_line = str(cause).strip().partition("\n")[0] or type(cause).__name__
        self.news.put(InputError(f"{what} ({first_line})"))

    def _lose(self, cause: Exception | str) -> None:
        self._fail(f"lost the Dask scheduler at {self._address}", cause)

    async def _watch(self) -> None:
        """Connect, and then keep taking the census. That also shows that the scheduler lives."""
        try:
            fault = await self._connect()
        except Exception as error:
            self._fail(f"cannot reach a Dask scheduler at {self._address}", error)
            return
        if fault:
            self.news.put(InputError(f"the scheduler at {self._address} {fault}; {ADVICE}"))
            return
        stream, faults = self._client.scheduler_comm, dict[str, str | None]()
        try:
            # A client reconnects by itself, but a scheduler forgets its tasks meanwhile.
            while self._client.scheduler_comm is stream:
                self.news.put(await self._census(faults))
                await asyncio.sleep(CENSUS_SECONDS)
            self._lose("the connection broke")
        except TimeoutError:
            self._lose(f"it did not answer for {SILENCE_SECONDS:g} seconds")
        except Exception as error:
            self._lose(error)

    async def _connect(self) -> str | None:
        """Return what is wrong with the scheduler, which unpacks tasks but not their bytecode."""
        self._client = self._dask.Client(
            self._address, timeout=CONNECT_SECONDS, asynchronous=True, set_as_default=False
        )
        await self._client
        asked = self._client.scheduler.versions(packages=PACKAGES)
        return _other_projkit((await asyncio.wait_for(asked, CONNECT_SECONDS))["packages"])

    async def _census(self, faults: dict[str, str | None]) -> Census:
        """Count the workers, and add the verdicts on newcomers to ``faults``."""
        present = await asyncio.wait_for(self._client.nthreads(), SILENCE_SECONDS)
        for worker in faults.keys() - present.keys():
            del faults[worker]

        async def examine(worker: str) -> None:
            message = {"op": "versions", "packages": PACKAGES}
            asked = self._client.scheduler.broadcast(msg=message, workers=[worker])
            with suppress(Exception):  # One that does not answer is asked again next time.
                packages = (await asyncio.wait_for(asked, CONNECT_SECONDS))[worker]["packages"]
                faults[worker] = _other_python(packages) or _other_projkit(packages)

        await asyncio.gather(*map(examine, present.keys() - faults.keys()))
        return Census(
            {worker: present[worker] for worker, fault in faults.items() if not fault},
            {worker: fault for worker, fault in faults.items() if fault},
        )

    async def _perform(self, key: str, job: Job, worker: str) -> None:
        future = None
        try:
            future = self._client.submit(
                cluster_worker.attend, job.shared, job.task, key=key, workers=[worker]
            )
            self.news.put(Reply(key, await future or Lost(f"at {worker} was shut down")))
        except self._dask.KilledWorker:
            self.news.put(Reply(key, Lost(f"at {worker} died")))
        except Exception as error:
            if self._client.status == "running":
                self._fail(f"the worker at {worker} could not be given a search", error)
            else:
                self._lose("the connection broke")
        finally:
            if future is not None:
                future.release()

    async def _fetch(self, keys: list[str], worker: str) -> None:
        with suppress(Exception):  # A task's reply has all that matters in its news.
            told = await self._client.run(cluster_worker.fetch, keys, workers=[worker])
            for news in told[worker]:
                self.news.put(news)

    async def _tell(self, keys: list[str], worker: str) -> None:
        with suppress(Exception):  # A task that does not hear this is cancelled a little later.
            await self._client.run(cluster_worker.stop, keys, workers=[worker])


def _other_python(packages: Mapping[str, str | None]) -> str | None:
    """Return what is wrong with its Python, or None. Bytecode changes with the minor version."""
    ours, theirs = (".".join(str(p["python"]).split(".")[:2]) for p in (versions(), packages))
    return None if ours == theirs else f"has Python {theirs}, not {ours}"


def _other_projkit(packages: Mapping[str, str | None]) -> str | None:
    """Return what is wrong with its projkit, or None. In another, a seed may search otherwise."""
    ours, theirs = versions()[DISTRIBUTION], next(filter(None, map(packages.get, PACKAGES)), None)
    if theirs is None:
        return "lacks projkit"
    return None if ours == theirs else f"has projkit {theirs}, not {ours}"
