"""Ending a process at once on Ctrl-C, whatever its threads are doing."""

import contextlib
import multiprocessing.util
import os
import signal
import socket
import sys
import threading
import time
import weakref
from collections.abc import Callable
from typing import NoReturn

INTERRUPTED = 130
"""The exit status."""
_GRACE = 1.0  # s in which the main thread may unwind by itself
_ENDING = threading.Lock()


def end_on_interrupt(farewell: Callable[[], None]) -> None:
    """Call `end_now` soon after Ctrl-C, unless the main thread has done so by then.

    Python raises KeyboardInterrupt only when a call into XLA returns, which can take minutes.
    """
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.detach())

    def watch() -> None:
        while receiver.recv(1)[0] != signal.SIGINT:
            continue
        time.sleep(_GRACE)
        end_now(farewell)

    threading.Thread(target=watch, daemon=True).start()


def end_now(farewell: Callable[[], None]) -> NoReturn:
    """Clean up and exit. An ordinary exit would wait for every thread that is within XLA."""
    _ENDING.acquire()
    try:
        for child in multiprocessing.active_children():
            child.kill()
        # As at an ordinary exit, these remove the temporary folders and end OpenFAST.
        weakref.finalize._exitfunc()  # type: ignore[attr-defined]
        multiprocessing.util._exit_function()  # type: ignore[attr-defined]
        farewell()
        with contextlib.suppress(OSError):
            sys.stdout.flush()
    finally:
        os._exit(INTERRUPTED)
