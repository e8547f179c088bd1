"""Dual band: method best.

Seeds 0 to 4 run for 120 s each, compiling included. Levels are the worse band's true peak, outside
the paper's main-beam widths. The search does not depend on its budget, so the earlier levels are
read from the history of the same runs. Each run is held to one core, though the command uses all.
"""

import statistics
from typing import Any

import jaxarray
from benchmarks.pinned import each
from benchmarks.tools import table

# The best levels that Guo, Guo and Ding print.
PRINTED_DB = {"s-ku": -17.53, "x-ka": -19.01}


def history_of(preset: str, seed: int, seconds: float) -> list[Any]:
    """The time and level of every improvement."""
    return list(jaxarray.dualband(preset, seconds=seconds, seed=seed).history.tolist())


def level_at(history: list[Any], seconds: float) -> float:
    """The best level reached within the time."""
    return float(min((level for time, level in history if time <= seconds), default=0.0))


def run(quick: bool) -> str:
    seeds, times = (range(1), (8,)) if quick else (range(5), (10, 30, 120))
    cases = [(preset, seed, times[-1]) for preset in PRINTED_DB for seed in seeds]
    histories = dict(zip(cases, each(history_of, cases), strict=True))
    rows = []
    for preset, printed_db in PRINTED_DB.items():
        runs = [histories[preset, seed, times[-1]] for seed in seeds]
        medians = (statistics.median(level_at(run, time) for run in runs) for time in times)
        last = ", ".join(f"{level_at(run, times[-1]):.2f}" for run in runs)
        rows.append([preset, f"{printed_db:.2f}", *(f"{level:.2f}" for level in medians), last])
    medians_at = [f"Median at {time} s (dB)" for time in times]
    return table(["Preset", "Paper's printed best (dB)", *medians_at, "Each seed at the end"], rows)
