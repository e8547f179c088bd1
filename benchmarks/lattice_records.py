"""Interleaving and thinning: the records.

Half-wavelength lattices. Seeds 0 to 4 each get 15 s in a new process on one core, with the sweep
and all compiling counted. A run that misses its target is repeated, to stop at the target or after
60 s. The time to the target is the median of the five, and the other figures are those of the run
with the median level. An interleaved pair is ranked by its worse subarray, its target is 1 dB below
its set's best shift (rounded down), and its edge, widths and near-in levels are held. Pairs of
figures are for the primary and the complement, and the start's are in brackets.

For 60 slots, Oliveri and Massa (2010) print -13.27 dB for their set and -13.48 dB for Haupt's
genetic algorithm. The thinning target is a little past the -23.23 dB of iterative Fourier thinning.
"""

import statistics
from typing import Any

import jaxarray
from benchmarks.pinned import each
from benchmarks.tools import table

# The job, its size and other arguments, and the target in dB.
RECORDS = (
    ("interleave", 60, {}, -14.27),
    ("interleave", 150, {}, -18.38),
    ("interleave", 312, {}, -20.68),
    ("thin", 200, {"count": 154, "symmetric": True}, -23.3),
)


def searched(record: int, seed: int, seconds: float) -> dict[str, Any]:
    """One search, with its level and the time at which it reached its target."""
    job, size, arguments, target_db = RECORDS[record]
    search = getattr(jaxarray, job)
    result = search(size, seconds=seconds, seed=seed, **arguments)
    if result.history[-1, 1] > target_db:
        result = search(size, seconds=60, target_db=target_db, seed=seed, **arguments)
    reached = [time for time, level_db in result.history.tolist() if level_db <= target_db]
    return {**result.to_json(), "level_db": result.history[-1, 1], "reached": reached[:1]}


def run(quick: bool) -> str:
    records, seeds, seconds = ([0], 1, 1) if quick else (range(len(RECORDS)), 5, 15)
    found = each(searched, [(r, seed, seconds) for r in records for seed in range(seeds)])
    rows = []
    for record in records:
        job, size, arguments, target_db = RECORDS[record]
        runs = sorted(found[record * seeds :][:seeds], key=lambda run: run["level_db"])
        middle, times = runs[seeds // 2], [(run["reached"] or [float("inf")])[0] for run in runs]
        pair = job == "interleave"
        arrays = [middle["primary"], middle["complement"]] if pair else [middle]
        starts = [middle["start"][name] for name in ("primary", "complement")] if pair else []
        shoulders = sum("shoulder" in note for run in runs for note in run["warnings"])
        rule = f"edge u = {arrays[0]['main_lobe_u']:.5f}" if pair else "first null"
        rows.append(
            [
                f"{job} {size}" + f", {arguments.get('count')} on, symmetric" * (not pair),
                rule + f" ({shoulders} with a shoulder)" * (not pair),
                f"{target_db:.2f}",
                f"{sum(time <= 60 for time in times)} of {seeds}",
                f"{statistics.median(times):.1f}",
                "{:.2f} ({:.2f} to {:.2f})".format(
                    *(runs[i]["level_db"] for i in (seeds // 2, 0, -1))
                ),
                _figures(arrays, starts, "hpbw_deg", 4),
                _figures(arrays, starts, "near_in_db", 2) if pair else "",
                _figures(arrays, [], "directivity", 1),
                f"{middle['floor_db']:.2f}" if pair else "",
            ]
        )
    header = ["Problem", "Main lobe", "Target (dB)", "Reached", "Seconds to it"]
    figures = ["PSL, median and range (dB)", "Half-power width (deg)", "Near-in level (dB)"]
    return table([*header, *figures, "Directivity", "Floor (dB)"], rows)


def _figures(arrays: list[Any], starts: list[Any], key: str, digits: int) -> str:
    now, before = (", ".join(f"{a[key]:.{digits}f}" for a in group) for group in (arrays, starts))
    return f"{now} ({before})" if starts else now
