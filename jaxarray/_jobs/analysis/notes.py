"""What a user should know about a layout beyond its figures."""

import math

import numpy as np
from jaxtyping import Bool, Float

from jaxarray._core import fixed
from jaxarray._jobs.analysis.figures import BatchFigures, Conditions
from jaxarray._jobs.analysis.line import level_outside_twin_lobes
from jaxarray._measure import MAX_DIAMETER
from jaxarray._measure import warnings as _warnings
from jaxarray._model import (
    Cosine,
    Coupled,
    Design,
    Layout,
    ScanBand,
    array_inputs,
    find_lattice,
    only,
    own_element,
    parse_main_lobe,
)

Flags = dict[str, Bool[np.ndarray, "..."]]

# A lobe this close to the beam's level is as good as a second beam.
_RIVAL_DB = -1.0
_COINCIDENT = 1e-6

_IN_A_BATCH = {
    "grating_lobe": "have a grating lobe in view",
    "no_single_beam": "have no single beam",
    "no_side_lobe": "have no side lobe",
    "shoulder": "have a shoulder on the beam above their PSL",
    "near_in_lobe": "have a near-in lobe above their PSL that the main-lobe rule hides",
    "coincident": "have elements that coincide",
}


def find_flags(
    figures: BatchFigures, least_spacing: Float[np.ndarray, "..."] | float, scan_band: ScanBand
) -> Flags:
    """Which of the things worth a warning hold, for one layout or each of a batch."""
    psl_db, first_null_db = np.asarray(figures.psl_db), np.asarray(figures.first_null_psl_db)
    grating = np.asarray(figures.coherence) > 10 ** (_RIVAL_DB / 20)
    scanned_into_view = grating & (scan_band.reach_u > 1)
    flags = {
        "grating_lobe": grating,
        "no_single_beam": (first_null_db > _RIVAL_DB) & ~scanned_into_view,
        "no_side_lobe": np.isneginf(psl_db),
        "shoulder": figures.shoulder_db > np.maximum(psl_db, -200) + _warnings.TOLERANCE_DB,
        "near_in_lobe": first_null_db > psl_db + _warnings.TOLERANCE_DB,
        "coincident": np.less(least_spacing, _COINCIDENT),
    }
    return {name: np.asarray(flag) for name, flag in flags.items()}


def batch_warnings(flags: Flags) -> list[str]:
    """One sentence for each flag that some layout raises."""
    return [
        f"{flag.sum():,} of {flag.size:,} layouts {_IN_A_BATCH[name]}; the first is layout "
        f"{flag.argmax()}, and flags[{name!r}] marks them all."
        for name, flag in flags.items()
        if flag.any()
    ]


def layout_warnings(
    layout: Layout,
    figures: BatchFigures,
    least_spacing: float,
    flags: Flags,
    conditions: Conditions,
) -> list[str]:
    """The warnings for one layout of driven elements."""
    notes = []
    if flags["no_single_beam"]:
        notes.append(_no_single_beam(layout, figures, bool(flags["grating_lobe"]), conditions))
        if abs(layout.weights.sum()) < 1e-9 * np.abs(layout.weights).sum():
            notes.append("the total weight is zero, so broadside is a null.")
    on_lattice = _lattice_grating_lobes(layout, figures, conditions.scan_band)
    notes += on_lattice
    if flags["grating_lobe"] and not on_lattice:
        notes.append(
            f"a grating lobe is in view at {fixed(figures.first_null_psl_db)} dB, and counts as a "
            "side lobe. Use a smaller or less regular spacing."
        )
    if flags["no_side_lobe"]:
        notes.append(_warnings.NO_SIDE_LOBE)
    if flags["shoulder"]:
        notes += _warnings.shoulder(figures.shoulder_db, figures.psl_db)
    notes += _warnings.near_in_lobe("array", figures.psl_db, figures.first_null_psl_db)
    if flags["coincident"]:
        notes.append("some elements coincide, and act as one with the sum of their weights.")
    aperture = float(np.ptp(layout.positions, axis=0).max())
    if 0 < aperture < 0.1 or 50 < least_spacing < math.inf:
        notes.append(
            f"the aperture is {aperture:.3g} wavelengths and the least spacing {least_spacing:.3g}."
            " Check the length unit and the frequency."
        )
    if math.isnan(figures.isl_db):
        notes.append(
            f"the plane is over {MAX_DIAMETER} wavelengths across, so figures that need an "
            "integral of its pattern are left out."
        )
    return notes


def design_warnings(design: Design, subarray: str | None, conditions: Conditions) -> list[str]:
    """What a design was measured under, where this analysis has the default in its place."""
    name, layout = next(iter(only(design.layouts(), subarray).items()))
    inputs, element = array_inputs(design.inputs, name), own_element(design, name)
    rule, options, notes = parse_main_lobe(design.main_lobes()[name]), [], []
    is_lattice_pair = layout.planar and inputs.get("spacing") and len(design.layouts()) == 2
    if conditions.half_width_u is None and rule.value is not None:
        options.append(f"--main-lobe {rule.rule}={rule.value:.6g}")
    elif conditions.half_width_u is None and is_lattice_pair:
        notes.append(
            f"the design's own main lobe was the lattice's {rule} region, which no rule here "
            "gives, so its level differs."
        )
    if conditions.element is None and element is not None:
        options.append(f"--element {element if isinstance(element, Cosine) else 'FILE'}")
    for key, option in (("scan_deg", "--scan"), ("bandwidth", "--bandwidth")):
        if inputs.get(key) and not getattr(conditions.scan_band, key):
            options.append(f"{option} {inputs[key]:g}")
    if options:
        notes.append(
            "these figures leave out the design's own conditions. For its level, give "
            f"{' '.join(options)}."
        )
    if isinstance(design, Coupled):
        notes.append("these figures are for the array as it is fed, without its mutual coupling.")
    return notes


def _no_single_beam(
    layout: Layout, figures: BatchFigures, grating: bool, conditions: Conditions
) -> str:
    kind = "a grating lobe" if grating else "another lobe, as in a difference or shaped pattern,"
    note = (
        f"there is no single beam: {kind} is within {-_RIVAL_DB:g} dB of the one that is measured."
    )
    plain = conditions.half_width_u is None and conditions.scan_band == ScanBand()
    if plain and not grating and not layout.planar:
        level_db = level_outside_twin_lobes(layout, figures, conditions.element)
        if math.isfinite(level_db):
            note += f" Outside that pair of lobes the level is {level_db:z.2f} dB."
    return note


def _lattice_grating_lobes(layout: Layout, figures: BatchFigures, scan_band: ScanBand) -> list[str]:
    """Grating lobes and their flanks, with the spacing that avoids them, where a line has one."""
    lattice = None if layout.planar else find_lattice(layout.positions, 64 * layout.weights.size)
    if lattice is None:
        return []
    beam_deg = math.degrees(math.asin(min(abs(figures.beam_u), 1)))
    seen = ScanBand(scan_band.scan_deg or round(beam_deg, 6), scan_band.bandwidth)
    return list(_warnings.grating_lobe(lattice[1], int(lattice[0].max()) + 1, seen))
