"""A progress bar with the time remaining, on stderr."""

import contextlib
import threading
from collections.abc import Callable, Iterator

_ON_SCREEN = threading.Lock()


@contextlib.contextmanager
def progress(
    label: str, total: float, *, shown: bool, done: float = 0
) -> Iterator[Callable[..., None]]:
    """Yield `update(done, note="")`, where `done` counts up to `total` in any unit.

    The bar is erased when the block ends. A bar opened inside another stays hidden, so a search
    can show its own around many calls of the engine.
    """
    if not shown or not _ON_SCREEN.acquire(blocking=False):
        yield lambda done, note="": None
        return
    try:
        from rich import console
        from rich import progress as bars

        with bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeRemainingColumn(),
            bars.TextColumn("left {task.fields[note]}", markup=False),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
            speed_estimate_period=600,
        ) as bar:
            task = bar.add_task(label, total=total, completed=done, note="")  # type: ignore[arg-type]
            yield lambda done, note="": bar.update(task, completed=done, note=note)
    finally:
        _ON_SCREEN.release()
