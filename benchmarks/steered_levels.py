"""Levels of steered arrays, beside their beams and frequencies written out one by one.

Each seeded case combines a layout, weights with errors, steering, an element, a scan, a band and a
main-lobe rule. `analyze` must give the level of the worst state that a plain float64 reference
finds. The reference also writes out the state that the result names, whose level and named lobe
must equal the reported level too; a case's error is the greatest of the three. Every 40th case also
runs through `pattern.psl` or `pattern.planar_psl` in float32, if its level is above -60 dB.
"""

import argparse
import functools
import hashlib
import multiprocessing
import os
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
from rich.console import Console
from rich.progress import track

import jaxarray
from benchmarks.tools import Failed, table
from tests import reference_steered, steered_cases
from tests.steered_cases import ELEMENTS, TOLERANCE_DB, Case

CASES = 2000
QUICK_CASES = 7
KERNEL_EVERY = 40
FLOAT32_FLOOR_DB = -60
CACHE_VARIABLE = "JAXARRAY_REFERENCE_CACHE"
KERNELS = "float32 kernel"


class Outcome(NamedTuple):
    """One case by one route: its greatest error in dB, and a line that tells the rest."""

    number: int
    geometry: str
    kind: str
    error_db: float
    detail: str


def searched_db(case: Case, reference: reference_steered.Array, cache: Path | None) -> float:
    """The reference's level. A change to its code or to the cases' starts a new folder."""
    if cache is None:
        return reference.worst().level_db
    code = b"".join(Path(each.__file__).read_bytes() for each in (reference_steered, steered_cases))
    path = cache / hashlib.sha256(code).hexdigest()[:12] / f"{case.number}.txt"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_text(repr(reference.worst().level_db))
        partial.replace(path)
    return float(path.read_text())


def kernel_db(case: Case) -> float:
    """The public kernel's level in float32, about the array factor's peak."""
    kernel = jaxarray.pattern.planar_psl if case.planar else jaxarray.pattern.psl
    beam = {"beam_uv": tuple(case.own)} if case.planar else {"beam_u": float(case.own[0])}
    positions = jnp.asarray(case.positions, jnp.float32)
    weights = jnp.asarray(case.steered_weights, jnp.complex64)
    edge = steered_cases.edge_of(case.main_lobe)
    level = float(kernel(positions, weights, main_lobe_u=edge, **beam, **case.options).psl_db)
    # No two cases share a program.
    jax.clear_caches()
    return level


def compare(number: int, cache: Path | None, kernels: bool) -> list[Outcome]:
    """One case through `analyze`, and through the kernel if it is its turn."""
    case = steered_cases.case(number)
    reference, geometry = case.reference(), "plane" if case.planar else "line"
    right_db = searched_db(case, reference, cache)

    def outcome(kind: str, level_db: float, errors: dict[str, float], named: object) -> Outcome:
        error = float(np.nan_to_num(np.abs(list(errors.values())), nan=np.inf, posinf=np.inf).max())
        parts = ", ".join(f"{name} {value:+.4f}" for name, value in errors.items())
        detail = f"{case}\n  {kind}: {level_db:.4f}, searched {right_db:.4f}; {parts}; {named}"
        return Outcome(number, geometry, kind, error, detail)

    try:
        result = jaxarray.analyze(case.positions, case.weights, **case.analyze_arguments())
        named = result.worst_cases["array"] if np.isfinite(result.psl_db) else None
        errors = steered_cases.errors_db(reference, result.psl_db, named, right_db)
        found = [outcome(case.kind, result.psl_db, errors, named)]
        if kernels and number % KERNEL_EVERY == 0 and right_db > FLOAT32_FLOOR_DB:
            if np.isfinite(errors.get("named state", np.nan)):
                right_db = result.psl_db - errors["worst state"]
            level_db = kernel_db(case)
            found.append(outcome(KERNELS, level_db, {"worst state": level_db - right_db}, ""))
    except Exception as error:
        # One case's exception must not hide the others' outcomes.
        return [Outcome(number, geometry, case.kind, np.inf, f"{case}\n  {error!r}")]
    return found


def outcomes(
    numbers: Sequence[int], cache: Path | None, kernels: bool, workers: int
) -> list[Outcome]:
    """Every case's, from a pool of processes with one thread each."""
    work = functools.partial(compare, cache=cache, kernels=kernels)
    console = Console(stderr=True)
    shown = functools.partial(
        track, total=len(numbers), console=console, transient=True, disable=not console.is_terminal
    )
    if workers == 1:
        return [each for found in shown(map(work, numbers)) for each in found]
    # Workers that share a card must not each reserve most of its memory.
    settings = {"OMP_NUM_THREADS": "1", "XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    with (
        mock.patch.dict(os.environ, settings),
        ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context("spawn")) as pool,
    ):
        return [each for found in shown(pool.map(work, numbers)) for each in found]


def failures(found: Sequence[Outcome]) -> list[Outcome]:
    return [each for each in found if each.error_db > TOLERANCE_DB]


def report(found: Sequence[Outcome]) -> str:
    """The errors by kind, and the numbers of the cases that fail."""
    groups = {
        f"{geometry}, {kind}": [e for e in found if (e.geometry, e.kind) == (geometry, kind)]
        for geometry in ("line", "plane")
        for kind in (*ELEMENTS, KERNELS)
    }
    rows = []
    for name, group in groups.items():
        if errors := [each.error_db for each in group]:
            highest = (
                f"{np.percentile(errors, share, method='higher'):.4f}" for share in (100, 99)
            )
            rows.append([name, len(group), *highest, len(group) - len(failures(group))])
    header = ["Kind", "Cases", "Worst error (dB)", "99th percentile (dB)", "Within 0.01 dB"]
    failing = ",".join(map(str, sorted({each.number for each in failures(found)})))
    return f"{table(header, rows)}\n\nCases that fail: {failing or 'none'}."


def default_cache() -> Path | None:
    return Path(folder) if (folder := os.environ.get(CACHE_VARIABLE)) else None


def default_workers() -> int:
    return min(os.cpu_count() or 1, 8)


def run(quick: bool) -> str:
    numbers, workers = (range(QUICK_CASES), 1) if quick else (range(CASES), default_workers())
    found = outcomes(numbers, default_cache(), True, workers)
    # The full table names the cases that fail, so that it can be recorded with them.
    if quick and failures(found):
        raise Failed(report(found))
    return report(found)


def case_numbers(text: str) -> list[int]:
    """From text such as "0-99,150"."""
    spans = [[int(end) for end in part.split("-")] for part in text.split(",")]
    return [number for span in spans for number in range(span[0], span[-1] + 1)]


def main() -> None:
    """Run chosen cases, and print each one that fails in full."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.steered_levels")
    parser.add_argument(
        "cases", nargs="?", type=case_numbers, default=range(CASES), help="such as 0-99,150"
    )
    parser.add_argument(
        "--cache",
        type=Path,
        default=default_cache(),
        metavar="DIR",
        help=f"keep the reference's levels here; by default ${CACHE_VARIABLE}",
    )
    parser.add_argument("--only", choices=["lines", "planes"], help="leave out the others")
    parser.add_argument("--no-kernels", action="store_true", help="compile nothing")
    parser.add_argument("--workers", type=int, default=default_workers())
    args = parser.parse_args()
    numbers = [
        number
        for number in args.cases
        if not args.only or steered_cases.case(number).planar == (args.only == "planes")
    ]
    found = outcomes(numbers, args.cache, not args.no_kernels, args.workers)
    print(*(each.detail for each in failures(found)), report(found), sep="\n\n")
    sys.exit(bool(failures(found)))


if __name__ == "__main__":
    main()
