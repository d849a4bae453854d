"""The terminal and the exit code: output that may be closed, the progress line, and signals."""

import errno
import io
import json
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import copy_context
from pathlib import Path
from typing import Any, TypeVar

import click

from projkit._display.progress import status_line
from projkit._io.files.writing import pieces, write_errors
from projkit._parallel.process import catching, guarding
from projkit._search.result import Progress
from projkit._solve.watch import POLL_SECONDS, call_heeding_signals

UNSOLVED, BAD_INPUT, CRASHED, INTERRUPTED = 1, 2, 70, 130

Value = TypeVar("Value")


def prepare_streams() -> None:
    """Make standard output and standard error behave alike on every system."""
    for name in "stdout", "stderr":
        stream = getattr(sys, name)
        is_own = stream and stream is getattr(sys, f"__{name}__")
        if sys.platform == "win32" and is_own and not stream.isatty():
            # Its own encoding would lose most of the world's letters.
            encoding = stream.encoding if "PYTHONIOENCODING" in os.environ else "utf-8"
            stream.flush()
            raw = io.BufferedWriter(_WindowsOutput(stream.fileno(), "w", closefd=False))
            setattr(sys, name, io.TextIOWrapper(raw, encoding, "replace", line_buffering=True))
        elif hasattr(stream, "reconfigure"):  # Not every console has β.
            stream.reconfigure(errors="replace")


class _WindowsOutput(io.FileIO):
    """Windows calls a closed pipe an invalid argument, which no command or plugin expects."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, "Broken pipe") from None
            raise


def echo(text: str, *, err: bool = False, end: str = "\n") -> None:
    """Print. A reader that has gone, as with ``| head``, changes neither files nor exit code."""
    stream = sys.stderr if err else sys.stdout
    with write_errors("standard output"):
        try:
            for piece in pieces(text):
                click.echo(piece, nl=False, err=err)
            click.echo(end, nl=False, err=err)
        except OSError as error:
            # What is left in the buffer would fail again when Python exits.
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
            if not (err or isinstance(error, BrokenPipeError)):
                raise


def warn(message: str) -> None:
    echo(f"Warning: {message}", err=True)


def json_text(document: dict[str, Any]) -> str:
    """Return JSON, even if a plugin has slipped in an array or some other object."""
    return json.dumps(document, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v))


def echo_json(document: dict[str, Any]) -> None:
    echo(json_text(document))


def stoppable() -> AbstractContextManager[object]:
    """Return a block in which SIGTERM acts as Ctrl-C does, and neither costs an answer."""
    return guarding(signal.SIGINT, signal.SIGTERM)


def deliver(*steps: Callable[[], object]) -> None:
    """Do every step, whatever becomes of the others, and then raise the first failure.

    Files should come first, since printing can wait for ever on its reader.
    """
    failures: list[BaseException] = []
    with catching(signal.SIGINT, signal.SIGTERM, found=lambda: True):
        for step in steps:
            try:
                call_heeding_signals(step)
            except (Exception, KeyboardInterrupt) as error:
                failures.append(error)
    if failures:
        raise failures[0]


@contextmanager
def reporting() -> Iterator[None]:
    """Show the library's remarks, such as that it is compiling."""
    logger, handler = logging.getLogger("projkit"), logging.StreamHandler()
    level, said = logger.level, set[str]()

    def once(record: logging.LogRecord) -> bool:
        is_new = record.msg not in said
        said.add(record.msg)
        return is_new

    handler.addFilter(once)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def interruptibly(prepare: Callable[[], Value], on_interrupt: Callable[[], None]) -> Value:
    """Do set-up in a thread, since Ctrl-C cannot reach into a compilation, and exit on Ctrl-C."""
    pool = ThreadPoolExecutor(1)
    try:
        with stoppable():
            prepared = pool.submit(copy_context().run, prepare)
            while not prepared.done():  # On Windows, Ctrl-C cannot end a wait.
                wait([prepared], POLL_SECONDS)
            return prepared.result()
    except KeyboardInterrupt:
        try:
            on_interrupt()
        finally:  # Not even a second Ctrl-C may leave us waiting for the thread.
            os._exit(INTERRUPTED)
    finally:
        pool.shutdown(wait=False)


@contextmanager
def saying(text: str, began: float) -> Iterator[None]:
    """Say what is being done, if that is not over a second after the set-up ``began``."""
    delay = max(began + 1 - time.monotonic(), 0.1)
    timer = threading.Timer(delay, logging.getLogger("projkit").info, [text])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


@contextmanager
def search_line(text: str = "searching") -> Iterator[Callable[[Progress], None]]:
    with status_line(text) as show:
        yield lambda progress: show(str(progress))


def shows_progress() -> bool:
    """Return whether a command shows a progress line, which it does only on a terminal."""
    return sys.stderr.isatty()
