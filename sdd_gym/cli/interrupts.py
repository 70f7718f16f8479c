"""Ctrl-C ends a command promptly, whatever it is doing."""

import contextlib
import os
import signal
import socket
import threading
import time
from collections.abc import Iterator

GRACE_SECONDS = 1.0  # for Python to unwind in the usual way
INTERRUPTED = 130


@contextlib.contextmanager
def prompt_ctrl_c() -> Iterator[None]:
    """Python acts on a signal only between its own steps, so not inside a compiler or a kernel.

    The signal's number is written to a socket at once, though, and a thread can wait for that.
    Ending abruptly loses nothing, since every file is written whole or not at all.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    listener, alarm = socket.socketpair()
    alarm.setblocking(False)

    def watch() -> None:
        with listener:
            while heard := listener.recv(1):
                if heard[0] == signal.SIGINT:
                    time.sleep(GRACE_SECONDS)
                    os._exit(INTERRUPTED)

    previous = signal.set_wakeup_fd(alarm.fileno())
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(previous)
        alarm.close()
