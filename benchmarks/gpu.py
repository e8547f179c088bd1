"""Every job on a GPU, checked against the CPU.

`doctor` runs first. Each job then runs on the card, cold and warm, and once on the CPU, and its
levels must agree: to 0.01 dB, or for a search, which takes another path, to 1.5 dB. The baseline is
one `jnp.fft` transform for each shift and subarray on the same card, timed on a batch and scaled
up. Jobs that have not started after six and a half minutes are left out, and named.
"""

import contextlib
import sys
import time

import jax
import numpy as np

import jaxarray
from benchmarks.gpu_baseline import bandwidth, fft_seconds
from benchmarks.gpu_jobs import Job, jobs
from benchmarks.tools import Failed, rounded, table, timed
from jaxarray._engine.forms import forced

LAST_START_SECONDS = 390
HEADER = ["Job", "First call (s)", "Warm (s)", "FFT a shift (s)", "Ratio", "From the CPU (dB)", ""]


def row(
    name: str, job: Job, as_device: contextlib.AbstractContextManager, values: int
) -> list[str]:
    """One job's times, and its difference from the CPU's answer."""
    with as_device:
        result, first, _ = timed(job.call, 0)
        warm = timed(job.call, 0).seconds
        if warm < 1:
            warm = timed(job.call, 3).seconds
    with jax.default_device(jax.devices("cpu")[0]):
        expected = job.levels_db(job.call())
    difference = np.abs(np.subtract(job.levels_db(result), expected)).max()
    baseline = fft_seconds(result, values)
    beside = ["", ""] if baseline is None else [rounded(baseline), f"{rounded(baseline / warm)}×"]
    verdict = "ok" if difference <= job.limit_db else "FAILED"
    return [f"`{name}`", rounded(first), rounded(warm), *beside, f"{difference:.4f}", verdict]


def run(quick: bool) -> str:
    """The diagnosis and the table. A failed check is an error, raised after all have run."""
    start, diagnosis = time.monotonic(), jaxarray.doctor()
    on_card = diagnosis.platform != "cpu"
    values = 2**28 if on_card and not quick else 2**22
    parts = [f"```text\n{diagnosis}\n```"]
    if not on_card:
        parts.append(
            "**JAX found no GPU. These are a CPU's times, for the form that a GPU takes.**"
        )
    parts.append(f"One pass over memory moves {rounded(bandwidth(values) / 1e9)} GB/s.")
    rows = []
    for name, job in jobs(quick).items():
        # The quick cases are so small that NumPy would take them.
        as_device = forced(wide=True, on_host=False if quick else None)
        if time.monotonic() - start > LAST_START_SECONDS:
            rows.append([f"`{name}`", *[""] * 5, "left out"])
            continue
        try:
            rows.append(row(name, job, as_device, values))
        except Exception as error:
            # Time on a card is dear, so one job's fault does not cost the others' figures.
            rows.append([f"`{name}`", *[""] * 5, f"FAILED: {error!r:.200}"])
        print(*rows[-1], file=sys.stderr, flush=True)
    report = "\n\n".join([*parts, table(HEADER, rows)])
    if not diagnosis.passed or any(cells[-1].startswith("FAILED") for cells in rows):
        raise Failed(f"{report}\n\nA check failed.")
    return report
