"""How long a search runs, and the record of its progress."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from types import TracebackType
from typing import Any, Self

import numpy as np
from jaxtyping import Float

from jaxarray._core import InputError, checks, fixed
from jaxarray._engine import Engine, checked_engine, progress

MAX_SECONDS = 30 * 86_400
MAX_ROUNDS = 10_000_000


class Budget:
    """Counts the rounds of a search, until its time, rounds or target is reached, or Ctrl-C.

    The clock starts when the budget is made, so compiling counts. The first round always runs.
    Ctrl-C leaves the `with` block quietly, unless no level has been recorded yet. It can come at
    any line, so keep the best design in one variable and assign it before calling `record`:

        budget = Budget(seconds, rounds, target_db, default_seconds=10, engine=engine)
        with budget:
            for index in budget:
                best = improve(best, index, budget.engine)
                budget.record(best.psl_db)

    Attributes:
        inputs: `seconds`, `rounds` and `target_db` as checked, for a result's `inputs`.
        engine: the job's engine. Inside the `with` block the budget's bar replaces its own.
        best_db: the lowest level recorded.
        rounds: how many rounds have ended.
        ending: what ended the search: "seconds", "rounds", "target" or "interrupt".
    """

    def __init__(
        self,
        seconds: float | None,
        rounds: int | None,
        target_db: float | None = None,
        *,
        default_seconds: float,
        engine: Engine | None = None,
    ) -> None:
        if seconds is not None and rounds is not None:
            raise InputError(
                "seconds and rounds are both given. Give seconds for a time limit, or rounds for "
                "a repeatable run."
            )
        if rounds is None:
            given = default_seconds if seconds is None else seconds
            seconds = checks.number("seconds", given, above=0, most=MAX_SECONDS)
        else:
            rounds = checks.integer("rounds", rounds, most=MAX_ROUNDS)
        if target_db is not None and checks.number("target", target_db) >= 0:
            raise InputError(
                f"target is {target_db:g} dB, but levels lie below the beam and are negative. "
                "Give one such as -20."
            )
        target_db = None if target_db is None else float(target_db)
        self.inputs: dict[str, Any] = {"seconds": seconds, "rounds": rounds, "target_db": target_db}
        self.engine = checked_engine(engine)
        self.best_db = math.inf
        self.rounds = 0
        self.ending = "seconds" if rounds is None else "rounds"
        self._improvements: list[tuple[float, float]] = []
        self._bar = contextlib.ExitStack()
        self._show: Callable[..., None] = lambda done, note: None
        self._start = time.perf_counter()

    @property
    def seconds(self) -> float:
        """The time since the budget was made."""
        return time.perf_counter() - self._start

    @property
    def share(self) -> float:
        """How much of the budget is spent, from 0 to 1."""
        if self.inputs["rounds"] is None:
            return min(1.0, self.seconds / float(self.inputs["seconds"]))
        return self.rounds / int(self.inputs["rounds"])

    @property
    def history(self) -> Float[np.ndarray, "improvements 2"]:
        """Seconds and level in dB at each improvement."""
        return np.array(self._improvements).reshape(-1, 2)

    @property
    def warnings(self) -> tuple[str, ...]:
        """That the search was interrupted or missed its target, if so."""
        if self.ending == "interrupt":
            return (f"the search was interrupted after {self.seconds:.1f} s; this is its best.",)
        if self.inputs["target_db"] is not None and not self._on_target():
            return (f"the target of {fixed(self.inputs['target_db'])} dB was not reached.",)
        return ()

    def record(self, level_db: float) -> None:
        """Note a level that the search has reached."""
        if level_db < self.best_db:
            self._improvements.append((self.seconds, float(level_db)))
            self.best_db = float(level_db)

    def __iter__(self) -> Iterator[int]:
        while True:
            yield self.rounds
            self.rounds += 1
            self._show(self.share, f"best {fixed(self.best_db)} dB")
            if self._on_target():
                self.ending = "target"
                return
            if self.share >= 1:
                return

    def __enter__(self) -> Self:
        self._show = self._bar.enter_context(progress("search", 1, shown=self.engine.progress))
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> bool:
        self._bar.close()
        if isinstance(error, KeyboardInterrupt) and self._improvements:
            self.ending = "interrupt"
            return True
        return False

    def _on_target(self) -> bool:
        target_db = self.inputs["target_db"]
        return self.best_db <= (-math.inf if target_db is None else float(target_db))
