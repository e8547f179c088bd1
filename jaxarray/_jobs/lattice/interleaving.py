"""The interleave job: two subarrays that share a lattice, better than any shift of a set."""

import math

import numpy as np

from jaxarray._core import InputError, checks
from jaxarray._engine import Engine
from jaxarray._jobs.budget import Budget
from jaxarray._jobs.lattice.meter import Meter, excludes, half_power_u
from jaxarray._jobs.lattice.probes import Requirement, place_probes
from jaxarray._jobs.lattice.results import Interleaving
from jaxarray._jobs.lattice.search import (
    SAME,
    MeasuredMask,
    Problem,
    Starts,
    checked_trials,
    search,
)
from jaxarray._jobs.lattice.slots import Mask, Slots
from jaxarray._jobs.lattice.starts import (
    StartingPair,
    Variants,
    first_pair,
    nearest_set,
    usual_count,
)
from jaxarray._jobs.sweep import CRITERIA, SUBARRAYS, PairLevels
from jaxarray._measure import Spacing
from jaxarray._measure import warnings as _warnings
from jaxarray._model import Element, parse_main_lobe
from jaxarray._sets import SetSpec, SlotSet, resolve_set

DEFAULT_SECONDS = 10.0


def interleave(
    size: int | str | tuple[int, int],
    *,
    count: int | None = None,
    start: SetSpec | None = None,
    decimations: bool = False,
    spacing: Spacing = 0.5,
    main_lobe: str = "envelope",
    criterion: str = "minimax",
    widen: float = 0.0,
    raise_near_in_db: float = 0.0,
    element: str | Element | None = None,
    scan_deg: float = 0.0,
    bandwidth: float = 0.0,
    seconds: float | None = None,
    rounds: int | None = None,
    target_db: float | None = None,
    trials: int | None = None,
    seed: int = 0,
    engine: Engine | None = None,
) -> Interleaving:
    """Search for two subarrays that share a lattice, starting from the nearest set.

    Each subarray keeps the main-lobe edge that it starts with, and neither its half-power width
    nor its lobes between the first null and that edge may grow.

    Args:
        size: the number of slots, or a plane as "16x16" or (16, 16).
        count: the primary's elements; by default about half, or the fill of `start`.
        start: a set to start from, named as for `sweep`, or your own mask.
        decimations: start from the best shift of all the set's decimations.
        spacing: between slots, in wavelengths; on a plane it may be a pair.
        main_lobe: "envelope", "first-null", "u=HALF_WIDTH" or "width=DEG". The edge that it gives
            at the start is held.
        criterion: what to minimise: "minimax", "sum", "primary" or "complement", as for `sweep`.
        widen: the fraction by which a half-power width may grow.
        raise_near_in_db: how far the near-in lobes may rise.
        element: "cos:M" or an `Element`, for both subarrays; None is isotropic.
        scan_deg: take the worst of all beams within this angle of broadside.
        bandwidth: take the worst over this fractional bandwidth.
        seconds: how long to search; 10 unless `rounds` is given.
        rounds: search for this many rounds instead, for a repeatable run.
        target_db: stop once the criterion is at this level.
        trials: how many searches run side by side; by default 2 to 8, from the size.
        seed: of the random numbers.
        engine: where and how the searches run.
    """
    meter = Meter.checked(size, spacing, scan_deg, bandwidth, element)
    slots = checks.integer("the number of slots", math.prod(meter.shape), least=4)
    rule = parse_main_lobe(main_lobe)
    checks.choice("criterion", criterion, CRITERIA)
    widen = checks.number("widen (a fraction, as in 0.05)", widen, least=0, most=100)
    rise_db = checks.number("the rise of the near-in lobes", raise_near_in_db, least=0, most=100)
    seed, trials = checks.seed(seed), checked_trials(trials)
    budget = Budget(seconds, rounds, target_db, default_seconds=DEFAULT_SECONDS, engine=engine)
    given = None if start is None else resolve_set(start)
    if given is not None and len(given.shape) != len(meter.shape):
        raise InputError(f"the start, {given}, and the lattice must both be lines or both planes.")
    if count is None:
        count = usual_count(meter.shape) if given is None else round(slots * given.k / given.n)
    count = checks.integer("count", count, least=2)
    if count > slots - 2:
        raise InputError(
            f"count is {count} of {slots} slots, but the complement needs 2. Lower it."
        )

    source = nearest_set(meter.shape, count) if given is None else given
    first = first_pair(meter, source, count, rule, criterion, bool(decimations), budget.engine)
    problem = pair_problem(meter, first, criterion, widen, rise_db)
    at_start = MeasuredMask(
        first.mask, float(CRITERIA[criterion](levels_db(meter, first, first.mask)))
    )
    best = search(problem, at_start, set_starts(source, first), budget, seed, trials) or at_start

    found, started = (
        [meter.figures(*one) for one in zip((mask, ~mask), first.regions, strict=True)]
        for mask in (best.mask, first.mask)
    )
    warnings = meter.grating_warnings + budget.warnings
    for name, array in zip(SUBARRAYS, found, strict=True):
        warnings += _warnings.near_in_lobe(name, array.psl_db, array.first_null_psl_db)
    if best is at_start and budget.ending != "target":
        warnings += (
            "no better pair was found within the held limits. Search for longer, or loosen the "
            "width or the near-in level.",
        )
    return Interleaving(
        primary=found[0],
        complement=found[1],
        start_primary=started[0],
        start_complement=started[1],
        origin=first.origin,
        floor_db=floor_db(meter, first),
        history=budget.history,
        rounds=budget.rounds,
        seconds=budget.seconds,
        warnings=warnings,
        inputs={
            **meter.inputs,
            **budget.inputs,
            "count": count,
            "start": given,
            "decimations": bool(decimations),
            "main_lobe": str(rule),
            "criterion": criterion,
            "widen": widen,
            "raise_near_in_db": rise_db,
            "trials": trials,
            "seed": seed,
        },
    )


def set_starts(source: SlotSet, first: StartingPair) -> Starts:
    """Every chain begins at the first pair, and a later one at another shift or decimation."""
    variants = Variants(source, first.mask.shape, int(first.mask.sum()))
    return lambda index, number, rng: (
        variants(number, rng) if index else np.stack([first.mask] * number)
    )


def floor_db(meter: Meter, first: StartingPair) -> float:
    """The filled lattice's level outside both edges.

    The two patterns add up to the filled one, so at every angle one of them is as high as it is.
    """
    wider = max(first.regions, key=lambda region: region.half_widths)
    return meter.psl_db(np.ones(meter.shape, bool), wider)


def pair_problem(
    meter: Meter, first: StartingPair, criterion: str, widen: float = 0.0, rise_db: float = 0.0
) -> Problem:
    """The search for a pair that keeps the limits of `first`."""
    requirements, widths_deg = [], []
    pair = first.mask, ~first.mask
    for name, mask, region in zip(SUBARRAYS, pair, first.regions, strict=True):
        near_in_db, near_in_u = meter.near_in(mask, region)
        # A lobe under the floor hides nothing. This matters where the edge is close to the null.
        near_in_db = max(near_in_db, meter.psl_db(np.ones_like(mask), region)) + rise_db
        widths_deg.append(np.multiply(meter.hpbw_deg(mask), 1 + widen))
        share = float(criterion == name or criterion not in SUBARRAYS)
        half_u = tuple(map(half_power_u, widths_deg[-1]))
        requirements.append(
            Requirement(int(mask.sum()), excludes(region), share, near_in_db, near_in_u, half_u)
        )

    def judge(mask: Mask, bar_db: float) -> MeasuredMask | None:
        level_db = float(CRITERIA[criterion](levels_db(meter, first, mask)))
        kept = level_db < bar_db and all(
            meter.near_in(one, region)[0] <= wanted.near_in_db + SAME
            and (meter.hpbw_deg(one) <= limit_deg * (1 + SAME)).all()
            for one, region, wanted, limit_deg in zip(
                (mask, ~mask), first.regions, requirements, widths_deg, strict=True
            )
        )
        return MeasuredMask(mask, level_db) if kept else None

    nowhere = np.zeros(meter.shape, bool)
    return Problem(
        slots=Slots(requirements[0].count, nowhere, nowhere),
        probes=place_probes(meter.view, requirements),
        grid=meter.view.grid,
        first_null=False,
        minimax=criterion == "minimax",
        combine=CRITERIA[criterion],
        judge=judge,
    )


def levels_db(meter: Meter, first: StartingPair, mask: Mask) -> PairLevels:
    """Both subarrays' levels, outside the edges of `first`."""
    return np.array([meter.psl_db(*one) for one in zip((mask, ~mask), first.regions, strict=True)])
