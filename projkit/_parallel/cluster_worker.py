"""What runs on a Dask worker: a task that ends when it is told to, or when nobody wants it."""

from collections import deque

from projkit._parallel.tasks import perform

# The keys of the latest tasks that were told to stop. The word may arrive before the task does.
_told_to_stop: deque[str] = deque(maxlen=1024)
# What each running task has told, and nobody has fetched yet.
_news: dict[str, deque[bytes]] = {}


def fetch(keys: list[str]) -> list[bytes]:
    """Take away the news of these tasks."""
    queues = [_news.get(key, deque()) for key in keys]
    return [queue.popleft() for queue in queues for _ in range(len(queue))]


def stop(keys: list[str]) -> None:
    """Ask these tasks to return what they have."""
    _told_to_stop.extend(keys)


def attend(shared: bytes, task: bytes) -> bytes | None:
    """Return the reply to a task, or None if it was given up unasked and must not count as done.

    Dask cannot end a running task. But when a client goes, however it goes, the scheduler cancels
    its tasks, and when the scheduler goes the worker closes. Both show in the worker's own state.
    """
    from distributed import get_worker

    worker = get_worker()
    key, given_up = str(worker.get_current_task()), False

    def stopped() -> bool:
        nonlocal given_up
        record = worker.state.tasks.get(key)
        cancelled = record is None or record.state == "cancelled"
        given_up |= cancelled or worker.status.name in ("closing", "closed", "failed")
        return given_up or key in _told_to_stop

    _news[key] = deque()
    try:
        reply = perform(shared, task, stopped, _news[key].append)
    finally:
        del _news[key]
    return None if given_up else reply
