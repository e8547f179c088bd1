"""Ctrl-C, and the SIGTERM that a batch system, a container or `timeout` sends in its place."""

import contextlib
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

Finishing = Callable[[], contextlib.AbstractContextManager[None]]

_DEFAULTS: dict[int, Any] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGTERM: signal.SIG_DFL,
}
_SAME_SECONDS = 2


class Terminated(KeyboardInterrupt):
    """SIGTERM. A search that keeps its best at Ctrl-C keeps it at this too."""


@contextlib.contextmanager
def single_interrupts() -> Iterator[Finishing]:
    """Raise KeyboardInterrupt at either signal, and take those within two seconds as one.

    A launcher can pass on a signal that the terminal has sent too. The second would strike while a
    search is measuring its best design, and lose it. A signal that is ignored, or that has a
    handler already, is left so.

    Yields:
        A context manager whose block runs to its end before a first signal takes effect.
    """
    interrupts, hook = _Interrupts(sys.unraisablehook), sys.unraisablehook
    is_main = threading.current_thread() is threading.main_thread()
    taken = [one for one in _DEFAULTS if is_main and signal.getsignal(one) is _DEFAULTS[one]]
    try:
        for number in taken:
            signal.signal(number, interrupts.receive)
            sys.unraisablehook = interrupts.repeat_if_dropped
        yield interrupts.finishing
    except ImportError:
        # An extension module that is interrupted as it loads reports only that it failed.
        if interrupts.latest is None:
            raise
        raise interrupts.latest from None
    finally:
        for number in taken:
            signal.signal(number, _DEFAULTS[number])
            sys.unraisablehook = hook


class _Interrupts:
    def __init__(self, unraisable_hook: Callable[[Any], object]) -> None:
        self.latest: KeyboardInterrupt | None = None
        self._unraisable_hook = unraisable_hook
        self._time = -math.inf
        self._holding = False

    def receive(self, number: int, _: object) -> None:
        if time.monotonic() <= self._time + _SAME_SECONDS:
            return
        self._time = time.monotonic()
        self.latest = Terminated() if number == signal.SIGTERM else KeyboardInterrupt()
        if not self._holding:
            raise self.latest
        self._holding = False

    @contextlib.contextmanager
    def finishing(self) -> Iterator[None]:
        before, self._holding = self.latest, True
        try:
            yield
        finally:
            self._holding = False
        if self.latest is not None and self.latest is not before:
            raise self.latest

    def repeat_if_dropped(self, unraisable: Any) -> None:
        """Python drops what is raised in a finaliser, or in JAX's callback at each collection."""
        if self.latest is None or unraisable.exc_value is not self.latest:
            self._unraisable_hook(unraisable)
            return
        number = signal.SIGTERM if isinstance(self.latest, Terminated) else signal.SIGINT
        self._time = -math.inf
        again = threading.Timer(0.05, signal.raise_signal, [number])
        again.daemon = True
        again.start()
