"""One line that says how a long job is going, in a terminal, a notebook or a log."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Show = Callable[[str], None]


@contextmanager
def status_line(text: str) -> Iterator[Show]:
    """Show a live line, on a terminal only, and yield the function that changes it."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress as Display
    from rich.progress import SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Display(*columns, console=Console(stderr=True), transient=True) as display:
        task = display.add_task(text)
        yield lambda description: display.update(task, description=description)


@contextmanager
def progress_line(text: str, is_wanted: bool) -> Iterator[Show]:
    """Show the status line of ``progress=True``: live in a notebook, and now and then in a log."""
    if not is_wanted:
        yield lambda _: None
    elif _is_notebook():
        from IPython.display import display

        handle = display({"text/plain": text}, raw=True, display_id=True)
        try:
            yield _every(0.2, lambda line: handle.update({"text/plain": line}, raw=True))
        finally:
            handle.update({"text/plain": ""}, raw=True)
    elif sys.stderr.isatty():
        with status_line(text) as show:
            yield show
    else:
        print(text, file=sys.stderr)
        yield _every(5, lambda line: print(line, file=sys.stderr))


def _is_notebook() -> bool:
    ipython: Any = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _every(seconds: float, show: Show) -> Show:
    """Pass on a line only if the last was so long ago."""
    last = -math.inf

    def throttled(line: str) -> None:
        nonlocal last
        if time.monotonic() - last >= seconds:
            last = time.monotonic()
            show(line)

    return throttled
