import contextlib

import pytest

from jaxarray._engine import blocks
from jaxarray._jobs import budget


class Clock:
    """Moves only when a test moves it, or by `block_seconds` at each finished block."""

    now = 0.0
    block_seconds = 0.0
    blocks = 0
    interrupt_at_block = None

    def perf_counter(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    """The clock of every budget."""
    clock, run = Clock(), blocks._run

    def timed(*args, **options):
        with contextlib.closing(run(*args, **options)) as finished:
            for block in finished:
                clock.now += clock.block_seconds
                clock.blocks += 1
                if clock.blocks == clock.interrupt_at_block:
                    raise KeyboardInterrupt
                yield block

    monkeypatch.setattr(budget, "time", clock)
    monkeypatch.setattr(blocks, "_run", timed)
    return clock
