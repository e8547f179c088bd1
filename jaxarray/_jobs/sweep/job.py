"""The sweep job: checks its input, sweeps each candidate set, and measures the winner."""

import dataclasses
import time

import numpy as np

from jaxarray._backend import PRECISIONS
from jaxarray._core import InputError, checks
from jaxarray._engine import Engine, checked_engine, progress
from jaxarray._jobs.bounds import bounds
from jaxarray._jobs.sweep.conditions import Conditions, Elements
from jaxarray._jobs.sweep.criteria import CRITERIA, TIE_DB, PairLevels, best_index
from jaxarray._jobs.sweep.line import measure_pair
from jaxarray._jobs.sweep.result import SUBARRAYS, BestShift, ShiftLevels, Sweep
from jaxarray._jobs.sweep.run import Run
from jaxarray._measure import Spacing, checked_spacing, measure_subarray
from jaxarray._measure import warnings as _warnings
from jaxarray._model import Element, ScanBand, condition_inputs, parse_element, parse_main_lobe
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
    scan_deg: float = 0.0,
    bandwidth: float = 0.0,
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
        main_lobe: "envelope", "first-null", "u=HALF_WIDTH" or "width=DEG".
        criterion: what to minimise: "sum" of the two PSLs as power ratios, "minimax" (the worse
            of them), "primary" or "complement".
        element: "cos:M" or an `Element`; None is isotropic.
        element_on: the subarray that has it: "both", "primary" or "complement".
        scan_deg: take the worst of all beams within this angle of broadside.
        bandwidth: take the worst over this fractional bandwidth.
        best_only: find the same best shift, but keep no level for the others.
        decimations: also sweep every inequivalent decimation, of this set and of the catalogue's
            others of its size. Unless the set is named by size alone, they must have its K.
        precision: "float32" or "float64". Either is within 0.01 dB.
        engine: where and how the blocks run.

    >>> best = sweep("60,30,14,15").best
    >>> round(best.primary.psl_db, 2), round(best.complement.psl_db, 2)
    (-13.27, -13.93)
    """
    rule = parse_main_lobe(main_lobe)
    checks.choice("criterion", criterion, CRITERIA)
    checks.choice("element_on", element_on, ("both", *SUBARRAYS))
    checks.choice("precision", precision, PRECISIONS)
    scan_band, pattern = ScanBand(scan_deg, bandwidth), parse_element(element)
    scan_band.check_element(pattern)
    given = resolve_set(set)
    spacing = checked_spacing(spacing, given.shape)
    elements = (
        pattern if element_on != "complement" else None,
        pattern if element_on != "primary" else None,
    )
    start = time.perf_counter()
    conditions = Conditions.of(given, spacing, rule, scan_band)
    run = Run(precision, checked_engine(engine), best_by=criterion if best_only else None)
    candidates = _candidates(set, given) if decimations else [given]
    winner, levels = _best_set(candidates, conditions, elements, criterion, run)
    best = _measure(winner, best_index(levels, criterion), conditions, elements, run)
    seconds = time.perf_counter() - start

    arrays = zip(SUBARRAYS, (best.primary, best.complement), strict=True)
    warnings = _warnings.grating_lobes(conditions.spacing, winner.shape, scan_band)
    for name, array in arrays:
        warnings += _warnings.near_in_lobe(name, array.psl_db, array.first_null_psl_db)
    # The a-priori bounds are stated for these conditions alone.
    plain = scan_band == ScanBand() and not any(elements) and spacing in (0.5, (0.5, 0.5))
    limits = bounds(winner) if plain and rule.rule == "envelope" else None
    warnings += () if limits is None else limits._level_warnings()
    return Sweep(
        set=winner,
        best=best,
        psl_db=None if best_only else ShiftLevels(*levels),
        bounds=limits,
        sets_swept=len(candidates),
        seconds=seconds,
        warnings=warnings,
        inputs={
            "set": given,
            "spacing": conditions.spacing,
            "main_lobe": str(rule),
            "criterion": criterion,
            **condition_inputs(scan_band, pattern),
            "element_on": element_on,
            "best_only": bool(best_only),
            "decimations": bool(decimations),
            "precision": precision,
        },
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
    candidates: list[SlotSet], conditions: Conditions, elements: Elements, criterion: str, run: Run
) -> tuple[SlotSet, PairLevels]:
    """The set with the best shift, the earliest of any that tie, and its levels."""
    best: tuple[float, SlotSet, PairLevels] | None = None
    shown = len(candidates) > _BATCH_SETS and bool(run.engine and run.engine.progress)
    with progress("sets", len(candidates), shown=shown) as update:
        for first in range(0, len(candidates), _BATCH_SETS):
            batch = candidates[first : first + _BATCH_SETS]
            named = dataclasses.replace(run, name=f"sets from {first + 1}") if first else run
            swept = conditions.levels(np.stack([one.mask for one in batch]), [elements], named)
            for slots, levels in zip(batch, swept, strict=True):
                score = float(CRITERIA[criterion](levels).min())
                if best is None or score < best[0] - TIE_DB:
                    best = (score, slots, levels.copy())
            update(first + len(batch))
    assert best is not None  # for the type checker
    return best[1:]


def _measure(
    winner: SlotSet, index: int, conditions: Conditions, elements: Elements, run: Run
) -> BestShift:
    spacing, scan_band = conditions.spacing, conditions.scan_band
    if not isinstance(spacing, tuple):
        mask = np.roll(winner.mask, index)
        pair = measure_pair(mask, spacing, conditions.rules, scan_band, elements, run)
        return BestShift(index, *pair)
    shift = divmod(index, winner.shape[-1])
    mask = np.roll(winner.mask, shift, (0, 1))
    sides = zip((mask, ~mask), conditions.rules, elements, strict=True)
    return BestShift(
        shift, *(measure_subarray(part, spacing, rule, scan_band, one) for part, rule, one in sides)
    )
