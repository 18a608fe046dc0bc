"""Signals that ask a run to end with a checkpoint."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1)
# A Ctrl-C this long after the first signal is not an echo from a launcher: the user will not wait.
INSISTENCE_SECONDS = 3.0

# Handlers belong to the process, so this does too.
_received: list[tuple[int, float]] = []


def received() -> int:
    """The first signal that is being held back, or 0."""
    return _received[0][0] if _received else 0


def note(number: int, frame: object) -> None:
    _received.append((number, time.monotonic()))
    if number == signal.SIGINT and _received[-1][1] - _received[0][1] > INSISTENCE_SECONDS:
        raise KeyboardInterrupt


@contextmanager
def held_back(deliver: bool = True) -> Iterator[None]:
    """Note the stop signals. If `deliver`, the first acts at the end of the block as it would have."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handlers = [signal.signal(number, note) for number in STOP_SIGNALS]
    try:
        yield
    finally:
        first = received()
        _received.clear()
        for number, handler in zip(STOP_SIGNALS, handlers, strict=True):
            # A signal that is dealt with may come twice, from a scheduler and from a launcher.
            signal.signal(number, signal.SIG_IGN if first and not deliver else handler or signal.SIG_DFL)
    if first and deliver:
        signal.raise_signal(first)
