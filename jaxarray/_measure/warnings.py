"""What a level alone does not tell: lobes that the main-lobe rule hides, and grating lobes."""

import numpy as np
from numpy.typing import ArrayLike

from jaxarray._model import ScanBand

# Levels are promised to this much, so a smaller difference is none.
TOLERANCE_DB = 0.01


NO_SIDE_LOBE = "there is no side lobe: the main lobe fills every direction in view."


def shoulder(shoulder_db: float, psl_db: float, name: str = "array") -> tuple[str, ...]:
    """Warn when a side lobe that has merged with the beam lies above the reported level."""
    if not shoulder_db > psl_db + TOLERANCE_DB:
        return ()
    return (
        f"the beam of the {name} has a shoulder at {shoulder_db:.1f} dB, above the PSL: a side "
        "lobe has merged with it. A rule such as u=VALUE, ending before the shoulder, counts it.",
    )


def near_in_lobe(name: str, psl_db: float, first_null_psl_db: float) -> tuple[str, ...]:
    """Warn when the region left out as main lobe holds a lobe above the reported level."""
    if not first_null_psl_db > psl_db + TOLERANCE_DB:
        return ()
    name += " band" * (name in ("low", "high"))
    return (
        f"the main-lobe rule hides a near-in lobe of the {name} at {first_null_psl_db:z.2f} dB, "
        f"above its PSL of {psl_db:z.2f} dB. The rule first-null counts it.",
    )


def grating_free_spacing(slots: int, scan_band: ScanBand) -> float:
    """The largest spacing at which a filled lattice's grating lobe ends before the rim."""
    return scan_band.grating_free_spacing(main_lobe_bins=1.0 if slots > 1 else 0.0, slots=slots)


def grating_lobe(spacing: float, slots: int, scan_band: ScanBand) -> tuple[str, ...]:
    """Warn when a lattice's grating lobe, or its flank, comes into view along one axis."""
    largest = grating_free_spacing(slots, scan_band)
    if slots < 2 or spacing <= largest * (1 + 1e-9):
        return ()
    part = "a grating lobe" if spacing * scan_band.reach_u >= 1 - 1e-9 else "a grating lobe's flank"
    return (
        f"{part} is in view (it peaks {1 / spacing:.4g} in u from the beam) and counts as a side "
        f"lobe. The largest spacing free of it is {int(largest * 1e4) / 1e4:g} wavelengths.",
    )


def grating_lobes(
    spacing: ArrayLike, shape: tuple[int, ...], scan_band: ScanBand
) -> tuple[str, ...]:
    """`grating_lobe` along each axis of a line or a plane."""
    axes = zip(np.ravel(spacing).tolist(), shape, strict=True)
    return tuple(dict.fromkeys(note for axis in axes for note in grating_lobe(*axis, scan_band)))
