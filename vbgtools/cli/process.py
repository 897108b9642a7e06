"""Starting and ending quietly, whenever Ctrl-C is pressed or a pipe is closed.

This module imports nothing slow, so that it is in charge from the first moment.
"""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_INTERRUPTED = 130  # the shell's status for Ctrl-C


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Unusable input gives one message and the exit status 2."""
    try:
        with _interrupt_deferred():
            from vbgtools.cli.commands import run
        return run(list(sys.argv[1:] if arguments is None else arguments))
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        return 0
    finally:
        _flush_or_discard()


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Hold Ctrl-C back, because compiled modules that are half imported report it as a fault."""
    usual = signal.getsignal(signal.SIGINT)
    is_main = threading.current_thread() is threading.main_thread()
    if usual is not signal.default_int_handler or not is_main:
        yield
        return
    presses = []
    signal.signal(signal.SIGINT, lambda *press: presses.append(press))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if presses:
        raise KeyboardInterrupt


def _flush_or_discard() -> None:
    """Leave nothing in a buffer for Python to fail on, with a message of its own, as it exits."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
