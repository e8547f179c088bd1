"""The `fit_bounds` job."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import Float

from jaxarray._core import InputError, checks, importing
from jaxarray._jobs.bounds.fit import BoundsFit, Estimate, FitRow
from jaxarray._jobs.bounds.lines import STATISTICS, fit_line

if TYPE_CHECKING:
    from jaxarray._engine import Engine

MIN_SIZE = 11
MAX_SIZE = 100_003
MAX_SIZES = 100
MAX_TRIALS = 100_000


def fit_bounds(
    sizes: Sequence[int] = (101, 301, 701),
    *,
    trials: int | Sequence[int] = 200,
    seed: int = 0,
    phases: str = "ramped",
    symmetric: bool = True,
    model: str = "paper",
    precision: str = "float32",
    engine: "Engine | None" = None,
) -> BoundsFit:
    """Estimate Δ(N), the mean of M and M_max by Monte Carlo, and fit a + b·log10 N to each.

    M is the peak of the pattern between the samples of a flat spectrum with random phases. Δ is
    its least value over N shifts and M_max its greatest.

    Args:
        sizes: two or more different N.
        trials: at each size; one number, or one for each size.
        seed: a trial depends only on this, on its size and on its number.
        phases: "ramped" turns one draw by 2πkσ/N, as a real shift does. "redrawn" draws anew for
            each shift, and is much slower.
        symmetric: make the phases conjugate-symmetric, as a real mask's are.
        model: "paper" takes the peak over the half bins. "array" adds the beam of a half-filled
            array and takes all angles past the envelope edge. "mirror" is that model with
            random signs for phases, as suits a set that is its own mirror image. Both are ramped
            and symmetric.
        precision: "float32" or "float64".
        engine: where and how to run.
    """
    plan = _plan(sizes, trials)
    seed = checks.seed(seed)
    if not isinstance(symmetric, bool | np.bool_):
        raise InputError(f"symmetric must be True or False, not {symmetric!r}.")
    reading: dict[str, Any] = {
        "phases": checks.choice("phases", phases, ("ramped", "redrawn")),
        "symmetric": bool(symmetric),
        "model": checks.choice("model", model, ("paper", "array", "mirror")),
    }
    if model != "paper" and (phases != "ramped" or not symmetric):
        raise InputError(f"the {model} model has ramped, symmetric phases. Use the paper model.")

    with importing:
        from jaxarray._backend import PRECISIONS

    reading["precision"] = checks.choice("precision", precision, PRECISIONS)
    rows = []
    for n, count in plan.items():
        samples = _trials(n, count, seed, engine, **reading)
        rows.append(FitRow(n, *(Estimate(column.copy()) for column in samples.T)))
    fits = {}
    for name in STATISTICS:
        means, errors = np.transpose([(e.mean, e.stderr) for e in (getattr(r, name) for r in rows)])
        fits[name] = fit_line(list(plan), means, errors)
    two = "with two sizes, the intervals cannot show how far the truth is from a line."
    return BoundsFit(
        tuple(rows),
        fits,
        model,
        inputs={"sizes": tuple(plan), "trials": tuple(plan.values()), "seed": seed, **reading},
        warnings=(two,) if len(plan) == 2 else (),
    )


def _trials(
    n: int,
    count: int,
    seed: int,
    engine: "Engine | None",
    *,
    phases: str,
    symmetric: bool,
    model: str,
    precision: str,
) -> Float[np.ndarray, "trials 3"]:
    with importing:
        from jaxarray._engine import map_items
        from jaxarray._jobs.bounds import ramped, trials

    kernel: Callable[..., Any]
    shared: Any = np.int32(seed)
    if phases == "ramped":
        table = ramped.tables(n, ramped.padded_slots(n, count), model, precision)
        kernel, shared, sizes = trials.ramped_trial, (shared, table), ramped.trial_bytes(table)
        static: dict[str, Any] = {"model": model}
    else:
        kernel, sizes = trials.redrawn_trial, trials.redrawn_bytes(n, precision)
        static = {"n": n, "precision": precision}
    samples: np.ndarray = map_items(
        kernel,
        np.arange(count, dtype=np.uint32),
        shared,
        static={"symmetric": symmetric, **static},
        item_bytes=sizes[0],
        cpu_item_bytes=sizes[1],
        stage=f"N = {n}",
        revision=2,
        precision=precision,
        engine=engine,
    )
    return samples


def _plan(sizes: Any, trials: Any) -> dict[int, int]:
    """The number of trials at each size, smallest first."""
    if isinstance(sizes, str) or not np.iterable(sizes):
        raise InputError(f"sizes must be two or more numbers, such as (101, 301), not {sizes!r}.")
    sizes = [checks.integer("a size", n, least=MIN_SIZE, most=MAX_SIZE) for n in sizes]
    checks.integer("the number of sizes", len(sizes), least=0, most=MAX_SIZES)
    if len(set(sizes)) < 2:
        raise InputError("too few sizes to fit a line. Give two or more, such as 101,301,701.")
    if len(set(sizes)) < len(sizes):
        raise InputError("a size is repeated. Give each once.")
    several = np.iterable(trials) and not isinstance(trials, str)
    counts = list(trials) if several else [trials] * len(sizes)
    if len(counts) != len(sizes):
        raise InputError(f"trials needs one number, or {len(sizes)}: one for each size.")
    counts = [checks.integer("trials", count, least=2, most=MAX_TRIALS) for count in counts]
    return dict(sorted(zip(sizes, counts, strict=True)))
