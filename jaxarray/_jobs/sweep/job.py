"""The sweep job: checks its input, sweeps each candidate set, and measures the winner."""

import dataclasses
import time

import numpy as np

from jaxarray._backend import PRECISIONS
from jaxarray._core import InputError, checks
from jaxarray._engine import Engine, checked_engine, progress
from jaxarray._jobs.bounds import bounds
from jaxarray._jobs.sweep.criteria import CRITERIA, TIE_DB, PairLevels, best_index
from jaxarray._jobs.sweep.result import BestShift, ShiftLevels, Sweep, shifted
from jaxarray._jobs.sweep.run import PairConditions, Run
from jaxarray._jobs.sweep.shifts import held_conditions, measure_winner, sweep_levels
from jaxarray._measure import Subarray, pattern_warnings, worst_cases
from jaxarray._model import (
    ALL_RULES,
    SUBARRAYS,
    Conditions,
    Element,
    Lattice,
    MainLobe,
    ScanAngles,
    ScanBand,
    Spacing,
    per_axis,
)
from jaxarray._sets import (
    SetSpec,
    SlotSet,
    decimate,
    inequivalent_decimations,
    parse_set,
    resolve_set,
    sets_of_size,
)

MAX_DECIMATED_SLOTS = 10_000
# Sets in one batch. Only the best of each batch is kept.
_BATCH_SETS = 256


def sweep(
    set: SetSpec,
    *,
    spacing: Spacing = 0.5,
    main_lobe: str = "envelope",
    criterion: str = "sum",
    element: str | Element | None = None,
    element_on: str = "both",
    scan_deg: ScanAngles = 0.0,
    bandwidth: float = 0.0,
    steering: str = "delay",
    best_only: bool = False,
    decimations: bool = False,
    precision: str = "float32",
    engine: Engine | None = None,
) -> Sweep:
    """Evaluate both subarrays at every cyclic shift of a set, and choose the best shift.

    Args:
        set: a size (701), parameters ("701,175,43,350"), a plane ("29x29"), a `SlotSet` or a
            0/1 mask.
        spacing: between slots, in wavelengths; on a plane it may be a pair.
        main_lobe: "envelope", "box", "first-null", "u=HALF_WIDTH" or "width=DEG". On a plane,
            "first-null" is another name for "box".
        criterion: what to minimise: "sum" of the two PSLs as power ratios, "minimax" (the worse
            of them), "primary" or "complement".
        element: "cos:M" or an `Element`; None is isotropic.
        element_on: the subarray that has it: "both", "primary" or "complement".
        scan_deg: take the worst of all beams within this angle of broadside. On a plane, a pair
            gives a field of view in x and y.
        bandwidth: take the worst over this fractional bandwidth.
        steering: "delay", or "phase" for phase shifters, whose beam squints over the band.
        best_only: find the same best shift, but keep no level for the others.
        decimations: also sweep every inequivalent decimation, of this set and of the catalogue's
            others of its size. Unless the set is named by size alone, they must have its K.
        precision: "float32" or "float64". Either is within 0.01 dB.
        engine: where and how the blocks run.

    >>> best = sweep("60,30,14,15").best
    >>> round(best.primary.psl_db, 2), round(best.complement.psl_db, 2)
    (-13.27, -13.93)
    """
    conditions = Conditions.checked(
        main_lobe, scan_deg, bandwidth, element, ALL_RULES, steering=steering
    )
    checks.choice("criterion", criterion, CRITERIA)
    checks.choice("element_on", element_on, ("both", *SUBARRAYS))
    checks.choice("precision", precision, PRECISIONS)
    given = resolve_set(set)
    lattice = Lattice.checked(given.shape, spacing)
    conditions.scan_band.check_axes(len(lattice.shape))
    start = time.perf_counter()
    primary, complement = (
        held if element_on in ("both", name) else held.replace(element=None)
        for name, held in zip(SUBARRAYS, held_conditions(given, lattice, conditions), strict=True)
    )
    run = Run(precision, checked_engine(engine), best_by=criterion if best_only else None)
    candidates = _candidates(set, given) if decimations else [given]
    winner, levels = _best_set(candidates, lattice, (primary, complement), criterion, run)
    shift = per_axis(np.unravel_index(best_index(levels, criterion), lattice.shape))
    mask = shifted(winner, shift)
    figures = measure_winner(lattice, mask, (primary, complement), run)
    best = BestShift(shift, *map(Subarray._of, (mask, ~mask), figures))
    named = dict(zip(SUBARRAYS, figures, strict=True))
    warnings = pattern_warnings(named)
    seconds = time.perf_counter() - start

    # The a-priori bounds are stated for these conditions alone.
    usual = Conditions(MainLobe("envelope"), ScanBand(steering=steering))
    plain = conditions == usual and {*lattice.steps} == {0.5}
    limits = bounds(winner) if plain else None
    return Sweep(
        set=winner,
        best=best,
        psl_db=None if best_only else ShiftLevels(*levels),
        bounds=limits,
        sets_swept=len(candidates),
        seconds=seconds,
        worst_cases=worst_cases(named),
        warnings=warnings + (() if limits is None else limits._level_warnings()),
        inputs={
            "set": given,
            "spacing": lattice.spacing,
            **conditions.inputs,
            "criterion": criterion,
            "element_on": element_on,
            "best_only": bool(best_only),
            "decimations": bool(decimations),
            "precision": precision,
        },
        _conditions={"primary": primary, "complement": complement},
        _lattice=lattice,
    )


def _candidates(named: SetSpec, given: SlotSet) -> list[SlotSet]:
    if given.n > MAX_DECIMATED_SLOTS:
        raise InputError(
            f"decimations of {given.n:,} slots are past the limit of {MAX_DECIMATED_SLOTS:,}: "
            "there can be thousands, each a whole sweep. Sweep without them."
        )
    parsed = parse_set(named)
    by_size = not isinstance(parsed, SlotSet) and len(parsed) <= 2
    sets = [given]
    for other in sets_of_size(given.shape):
        other = other.complement() if other.k == given.n - given.k != given.k else other
        known = any(np.array_equal(other.mask, earlier.mask) for earlier in sets)
        if (by_size or other.k == given.k) and not known:
            sets.append(other)
    return [decimate(one, factor) for one in sets for factor in inequivalent_decimations(one)]


def _best_set(
    candidates: list[SlotSet], lattice: Lattice, pair: PairConditions, criterion: str, run: Run
) -> tuple[SlotSet, PairLevels]:
    """The set with the best shift, the earliest of any that tie, and its levels."""
    best: tuple[float, SlotSet, PairLevels] | None = None
    shown = len(candidates) > _BATCH_SETS and bool(run.engine and run.engine.progress)
    with progress("sets", len(candidates), shown=shown) as update:
        for first in range(0, len(candidates), _BATCH_SETS):
            batch = candidates[first : first + _BATCH_SETS]
            named = dataclasses.replace(run, name=f"sets from {first + 1}") if first else run
            swept = sweep_levels(lattice, np.stack([one.mask for one in batch]), [pair], named)
            for slots, levels in zip(batch, swept, strict=True):
                score = float(CRITERIA[criterion](levels).min())
                if best is None or score < best[0] - TIE_DB:
                    best = (score, slots, levels.copy())
            update(first + len(batch))
    assert best is not None  # for the type checker
    return best[1:]
