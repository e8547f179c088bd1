"""Shows on stderr that a job is at work, and how much of it is done.

A terminal gets one line that is redrawn and at last erased. Anything else, such as a log file, gets
a plain line now and then. A thread of its own draws, so the line moves while a kernel compiles.
"""

import contextlib
import dataclasses
import datetime
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from jaxarray._core.imports import importing

# Work shorter than this shows nothing, unless it asks a terminal for a bar.
QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.25
# Plain lines come this often, or at a tenth of the time so far if that is longer.
_LINE_SECONDS = 10.0

_SCREEN_TAKEN = threading.Lock()
_screen: "_Screen | None" = None


@contextlib.contextmanager
def working(label: str, *, shown: bool) -> Iterator[None]:
    """Show the seconds that this block has taken, whenever no bar is on screen.

    Inside another such block, on any thread, it adds nothing.
    """
    global _screen
    if not shown or not _SCREEN_TAKEN.acquire(blocking=False):
        yield
        return
    try:
        with contextlib.closing(_Screen(label)) as _screen:
            yield
    finally:
        _screen = None
        _SCREEN_TAKEN.release()


@contextlib.contextmanager
def progress(
    label: str, total: float, *, shown: bool | None = None, done: float = 0
) -> Iterator[Callable[..., None]]:
    """Yield `update(done, note="")`, where `done` counts up to `total` in any unit.

    The bar is erased when the block ends. A bar opened inside another stays hidden, so a search
    can show its own around many calls of the engine.

    Code that has no engine leaves out `shown`. Its bar then appears only if this thread's job
    shows progress and the block is slow, and otherwise costs a few microseconds.
    """
    with working(label, shown=bool(shown)):
        screen, bar = _screen, _Bar(label, total, done, asked=bool(shown))
        if shown is None:
            shown = screen is not None and screen.owner == threading.get_ident()
        with screen.holding(bar) if screen and shown else contextlib.nullcontext():
            yield bar.update


@dataclasses.dataclass
class _Bar:
    label: str
    total: float
    done: float
    asked: bool
    note: str = ""
    opened: float = dataclasses.field(default_factory=time.monotonic)
    # The pace is taken from the first step on, since that one includes compiling.
    first_step: tuple[float, float] | None = None
    seconds_left: float | None = None

    def update(self, done: float, note: str = "") -> None:
        now = time.monotonic()
        if self.first_step is None and done > self.done:
            self.first_step = (now, done)
        elif self.first_step is not None and done > self.first_step[1]:
            then, before = self.first_step
            self.seconds_left = max(0, self.total - done) * (now - then) / (done - before)
        self.done, self.note = done, note

    @property
    def share(self) -> float:
        return min(1.0, self.done / self.total) if self.total else 1.0

    def figures(self, elapsed: str) -> str:
        seconds = self.seconds_left
        left = "-:--:--" if seconds is None else datetime.timedelta(seconds=round(seconds))
        return f"{int(100 * self.share)}%, {elapsed}, {left} left {self.note}".rstrip()


class _Screen:
    """Stderr, from the start of the work until `close`."""

    def __init__(self, label: str) -> None:
        with importing:
            from rich import console, live, progress_bar, table  # noqa: F401

        self.owner = threading.get_ident()
        self._label = label
        self._bar: _Bar | None = None
        self._bar_taken = threading.Lock()
        self._drawing = threading.Lock()
        self._started = time.monotonic()
        self._console = console.Console(stderr=True)
        redraws = self._console.is_interactive or self._console.is_jupyter
        self._live = None
        if redraws:
            self._live = live.Live(
                console=self._console, auto_refresh=False, transient=True, redirect_stdout=False
            )
        self._closed = threading.Event()
        self._ticker = threading.Thread(target=self._tick, name="jaxarray-progress", daemon=True)
        self._ticker.start()

    @contextlib.contextmanager
    def holding(self, bar: _Bar) -> Iterator[None]:
        """Show this bar, unless there is one already."""
        if not self._bar_taken.acquire(blocking=False):
            yield
            return
        try:
            self._bar = bar
            yield
            if bar.asked and self._live:
                self._draw()
        finally:
            self._bar = None
            self._bar_taken.release()

    def close(self) -> None:
        """Stop drawing, and erase the line."""
        self._closed.set()
        with self._drawing, contextlib.suppress(OSError):
            if self._live:
                self._live.stop()

    def _tick(self) -> None:
        wait = QUIET_SECONDS
        while not self._closed.wait(wait):
            self._draw()
            so_far = time.monotonic() - self._started
            wait = _REDRAW_SECONDS if self._live else max(_LINE_SECONDS, so_far / 10)

    def _draw(self) -> None:
        now, bar = time.monotonic(), self._bar
        elapsed = f"{now - self._started:.0f} s"
        if bar and not bar.asked and now < bar.opened + QUIET_SECONDS:
            bar = None
        label, figures = (
            (bar.label, bar.figures(elapsed)) if bar else (self._label, f"working, {elapsed}")
        )
        # A job outlives a terminal that has gone, or a log on a full disk.
        with self._drawing, contextlib.suppress(OSError):
            if self._closed.is_set():
                return
            if self._live:
                self._live.start()
                self._live.update(_line(label, bar, figures), refresh=True)
            else:
                print(f"{label}: {figures}", file=self._console.file, flush=True)


def _line(label: str, bar: _Bar | None, figures: str) -> Any:
    from rich import progress_bar, table, text

    if bar is None:
        return text.Text(f"{label}: {figures}", no_wrap=True)
    line = table.Table.grid(padding=(0, 1))
    drawn = progress_bar.ProgressBar(1, bar.share, width=24)
    line.add_row(text.Text(label, no_wrap=True), drawn, text.Text(figures, no_wrap=True))
    return line
