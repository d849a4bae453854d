"""The life of a local worker: do the tasks that come down the pipe, and die with the parent."""

import ctypes
import os
import queue
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TypeAlias

from projkit._parallel.tasks import perform

# A terminal or a batch system sends these to the whole group. The parent alone acts on them.
SIGNALS = signal.SIGINT, signal.SIGTERM
# A message is this, or a pair: what is shared (None if that is as before), and a task.
STOP = "stop"
# What goes back is a reply, or this and then news. No pickle begins so.
NEWS = b"news"

_PR_SET_PDEATHSIG = 1

_Inbox: TypeAlias = queue.SimpleQueue[tuple[bytes | None, bytes, threading.Event]]


def serve(pipe: Connection) -> None:
    """Reply to each task in turn."""
    for number in SIGNALS:
        signal.signal(number, lambda *_: None)  # Unlike SIG_IGN, this is not inherited.
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
    if sys.platform == "linux":
        # `_listen` needs the interpreter's lock, which a projection in C may never give up.
        # This signal comes when the thread that started us ends, and no pool outlasts its thread.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    inbox: _Inbox = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, inbox), daemon=True).start()
    shared = b""

    def send(message: bytes) -> None:
        with suppress(OSError):
            pipe.send_bytes(message)

    while True:
        fresh, task, stop = inbox.get()
        shared = fresh or shared
        reply = perform(shared, task, stop.is_set, lambda news: send(NEWS + news))
        with suppress(OSError):
            if sys.stdout:  # A worker ends by being killed, which would lose what a task printed.
                sys.stdout.flush()
        send(reply)


def _listen(pipe: Connection, inbox: _Inbox) -> None:
    """Read the parent's messages. However the parent ends, its end of the pipe closes."""
    stop = threading.Event()
    try:
        while True:
            if (message := pipe.recv()) == STOP:
                stop.set()
            else:
                (shared, task), stop = message, threading.Event()
                inbox.put((shared, task, stop))
    finally:
        os._exit(1)
