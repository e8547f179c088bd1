"""Warns when a Dask cluster can do no work, which Dask tells only its workers' logs."""

import contextlib
import inspect
import logging
import threading
from collections.abc import Iterator
from typing import Any

POLL_SECONDS = 2.0

_PAUSED = (
    "Warning: every Dask worker has paused near its memory limit, and the run waits for one to "
    "resume. Start them with a higher --memory-limit, or with 0 for none."
)
_GONE = "Warning: the Dask cluster has lost all its workers. The run waits for new ones."


@contextlib.contextmanager
def watching_workers(client: Any) -> Iterator[None]:
    """Warn, once each time, when all workers have paused or left."""
    ended = threading.Event()
    threading.Thread(target=_watch, args=(client, ended), daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _watch(client: Any, ended: threading.Event) -> None:
    # Some releases of Dask list only five workers unless asked for all.
    limited = "n_workers" in inspect.signature(client.scheduler_info).parameters
    had_workers, seen, told = False, None, None
    while not ended.wait(POLL_SECONDS):
        try:
            workers = client.scheduler_info(**({"n_workers": -1} if limited else {}))["workers"]
        except Exception:
            # The run itself reports a cluster that is lost.
            return
        states = {worker.get("status") for worker in workers.values()}
        had_workers = had_workers or bool(states)
        stall = _PAUSED if states == {"paused"} else _GONE if had_workers and not states else None
        # A worker often pauses for a moment, so a state counts once it has been seen twice.
        if stall == seen and stall != told and not ended.is_set():
            told = stall
            if stall:
                logging.getLogger("jaxarray").warning(stall)
        seen = stall
