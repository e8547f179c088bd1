"""The interleave job: two subarrays that share a lattice, better than any shift of a set."""

import math

import numpy as np

from jaxarray._core import InputError, checks
from jaxarray._engine import Engine
from jaxarray._jobs.budget import Budget
from jaxarray._jobs.lattice.probes import LatticeView, Requirement, place_probes
from jaxarray._jobs.lattice.results import Interleaving, SearchedArray
from jaxarray._jobs.lattice.search import (
    SAME,
    MeasuredMask,
    Problem,
    Starts,
    checked_trials,
    search,
)
from jaxarray._jobs.lattice.slots import Slots, searched_lattice
from jaxarray._jobs.lattice.starts import (
    StartingPair,
    Variants,
    first_pair,
    nearest_set,
    usual_count,
)
from jaxarray._jobs.lattice.widths import factor_hpbw_deg, half_power_offset_u
from jaxarray._jobs.sweep import CRITERIA
from jaxarray._measure import BROADSIDE, measure, pattern_warnings, worst_cases
from jaxarray._model import ALL_RULES, SUBARRAYS, Conditions, Element, Mask, ScanAngles, Spacing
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
    scan_deg: ScanAngles = 0.0,
    bandwidth: float = 0.0,
    steering: str = "delay",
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
        main_lobe: as for `sweep`. The edge that it gives at the start is held.
        criterion: what to minimise: "minimax", "sum", "primary" or "complement", as for `sweep`.
        widen: the fraction by which a half-power width may grow.
        raise_near_in_db: how far the near-in lobes may rise.
        element: "cos:M" or an `Element`, for both subarrays; None is isotropic.
        scan_deg: take the worst of all beams within this angle of broadside. On a plane, a pair
            gives a field of view in x and y.
        bandwidth: take the worst over this fractional bandwidth.
        steering: "delay", or "phase" for phase shifters, whose beam squints over the band.
        seconds: how long to search; 10 unless `rounds` is given.
        rounds: search for this many rounds instead, for a repeatable run.
        target_db: stop once the criterion is at this level.
        trials: how many searches run side by side; by default 2 to 8, from the size.
        seed: of the random numbers.
        engine: where and how the searches run.
    """
    lattice = searched_lattice(size, spacing)
    slots = checks.integer("the number of slots", math.prod(lattice.shape), least=4)
    conditions = Conditions.checked(
        main_lobe, scan_deg, bandwidth, element, ALL_RULES, steering=steering
    )
    conditions.scan_band.check_axes(len(lattice.shape))
    checks.choice("criterion", criterion, CRITERIA)
    widen = checks.number("widen (a fraction, as in 0.05)", widen, least=0, most=100)
    rise_db = checks.number("the rise of the near-in lobes", raise_near_in_db, least=0, most=100)
    seed, trials = checks.seed(seed), checked_trials(trials)
    budget = Budget(seconds, rounds, target_db, default_seconds=DEFAULT_SECONDS, engine=engine)
    given = None if start is None else resolve_set(start)
    if given is not None and len(given.shape) != len(lattice.shape):
        raise InputError(f"the start, {given}, and the lattice must both be lines or both planes.")
    if count is None:
        count = usual_count(lattice.shape) if given is None else round(slots * given.k / given.n)
    count = checks.integer("count", count, least=2)
    if count > slots - 2:
        raise InputError(
            f"count is {count} of {slots} slots, but the complement needs 2. Lower it."
        )

    source = nearest_set(lattice.shape, count) if given is None else given
    first = first_pair(
        lattice, source, count, conditions, criterion, bool(decimations), budget.engine
    )
    problem = pair_problem(first, criterion, widen, rise_db)
    at_start = MeasuredMask(first.mask, float(CRITERIA[criterion](first.levels_db(first.mask))))
    best = search(problem, at_start, set_starts(source, first), budget, seed, trials) or at_start

    figures = first.figures(best.mask)
    found = list(map(SearchedArray._of, (best.mask, ~best.mask), figures))
    started = list(map(SearchedArray._of, (first.mask, ~first.mask), first.figures(first.mask)))
    warnings = pattern_warnings(dict(zip(SUBARRAYS, figures, strict=True))) + budget.warnings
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
        floor_db=floor_db(first),
        history=budget.history,
        rounds=budget.rounds,
        seconds=budget.seconds,
        warnings=warnings,
        inputs={
            "size": lattice.shape,
            "spacing": lattice.spacing,
            **conditions.inputs,
            **budget.inputs,
            "count": count,
            "start": given,
            "decimations": bool(decimations),
            "criterion": criterion,
            "widen": widen,
            "raise_near_in_db": rise_db,
            "trials": trials,
            "seed": seed,
        },
        worst_cases=worst_cases(dict(zip(SUBARRAYS, figures, strict=True))),
        _conditions=dict(zip(SUBARRAYS, first.conditions, strict=True)),
        _lattice=lattice,
    )


def set_starts(source: SlotSet, first: StartingPair) -> Starts:
    """Every chain begins at the first pair, and a later one at another shift or decimation."""
    variants = Variants(source, first.mask.shape, int(first.mask.sum()))
    return lambda index, number, rng: (
        variants(number, rng) if index else np.stack([first.mask] * number)
    )


def floor_db(first: StartingPair) -> float:
    """The filled lattice's level outside both edges.

    The two patterns add up to the filled one, so at every angle one of them is as high as it is.
    """
    return _filled_db(first, max(first.conditions, key=lambda c: c.main_lobe.half_width_u or 0))


def _filled_db(first: StartingPair, conditions: Conditions) -> float:
    return measure(first.lattice.layout(np.ones_like(first.mask)), conditions, BROADSIDE).psl_db


def pair_problem(
    first: StartingPair, criterion: str, widen: float = 0.0, rise_db: float = 0.0
) -> Problem:
    """The search for a pair that keeps the limits of `first`."""
    requirements, widths_deg = [], []
    for name, start in zip(SUBARRAYS, first.figures(first.mask), strict=True):
        layout, conditions = start.geometry.layout, start.conditions
        # A lobe under the floor hides nothing. This matters where the edge is close to the null.
        near_in_db = max(start.near_in_db, _filled_db(first, conditions)) + rise_db
        near_in_u = math.hypot(*(start.near_in_peak or start.peak).psl_u)
        widths_deg.append(factor_hpbw_deg(layout) * (1 + widen))
        share = float(criterion == name or criterion not in SUBARRAYS)
        half_u = tuple(map(half_power_offset_u, widths_deg[-1]))
        count, region = layout.weights.size, conditions.main_lobe.region
        requirements.append(Requirement(count, region, share, near_in_db, near_in_u, half_u))

    def judge(mask: Mask, bar_db: float) -> MeasuredMask | None:
        pair = first.figures(mask)
        level_db = float(CRITERIA[criterion](np.array([one.psl_db for one in pair])))
        kept = level_db < bar_db and all(
            one.near_in_db <= wanted.near_in_db + SAME
            and (factor_hpbw_deg(one.geometry.layout) <= limit_deg * (1 + SAME)).all()
            for one, wanted, limit_deg in zip(pair, requirements, widths_deg, strict=True)
        )
        return MeasuredMask(mask, level_db) if kept else None

    view, nowhere = LatticeView.of(first.lattice, first.conditions[0]), np.zeros_like(first.mask)
    return Problem(
        slots=Slots(requirements[0].count, nowhere, nowhere),
        probes=place_probes(view, requirements),
        grid=view.grid,
        first_null=False,
        minimax=criterion == "minimax",
        combine=CRITERIA[criterion],
        judge=judge,
    )
