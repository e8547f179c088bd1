"""Turns pattern samples, in any order and any convention for θ and φ, into an element."""

import math

import numpy as np
from jaxtyping import Float

from jaxarray._core import InputError
from jaxarray._model.tabulated import Tabulated, power_spline, round_spline

MAX_THETA_STEP_DEG = 30
MAX_PHI_STEP_DEG = 90
# Finer files are resampled to these: 0.05 degrees in a cut, 0.25 by 1 over the hemisphere.
_MAX_STEPS = 1800
_MAX_COLUMNS = 360
_MAX_CELLS = 360 * 360
_CUT_COLUMNS = 72

Angles = Float[np.ndarray, " n"]
Thetas = Float[np.ndarray, " theta"]
Phis = Float[np.ndarray, " phi"]
PowerTable = Float[np.ndarray, "theta phi"]


def tabulate(
    name: str, theta_deg: Angles, phi_deg: Angles, power: Angles, notes: tuple[str, ...] = ()
) -> Tabulated:
    """The element through these samples. `name` and `notes` make its label.

    θ is from broadside, and a negative θ lies on the far side of it, at φ + 180.
    """
    if not np.isfinite(power).all() or power.min() < 0 or power.max() == 0:
        raise InputError(
            f"{name} holds gains that are negative, infinite or all zero. If they are in "
            "decibels, say so in the header, as in gain_db."
        )
    thetas, phis, table = _on_grid(name, theta_deg, phi_deg, power / power.max())
    if len(phis) > 2 and phis[0] == 0 and phis[-1] == 180:
        # Solvers are often run on half of a model that is symmetric about the x-z plane.
        notes += ("φ to 180°, mirrored",)
        phis, table = np.append(phis, 360 - phis[-2:0:-1]), np.hstack([table, table[:, -2:0:-1]])
    _check_coverage(name, thetas, phis)
    if len(phis) <= 2:
        notes += ("one cut",)
    if 180 - thetas[-1] > np.diff(thetas).max():
        notes += (f"to {thetas[-1]:g}°",)
        dark = np.arange(180, thetas[-1] + 1e-3, -np.diff(thetas)[-1])[::-1]
        has_back = table[thetas > 90].any()
        known = len(thetas)
        thetas, table = np.append(thetas, dark), np.pad(table, ((0, len(dark)), (0, 0)))
    else:
        has_back, known = table[thetas > 90].max() > 1e-20, len(thetas)
    table = _even_columns(phis, table)
    gaps = np.diff(thetas[:known])
    is_even = np.ptp(gaps) < 2e-3 and 90 in thetas and 0 in thetas
    steps = round(90 / gaps.mean()) if is_even else 4 * math.ceil(90 / gaps.min())
    steps = min(steps, _MAX_STEPS, _MAX_CELLS // table.shape[1])
    return Tabulated(
        f"{name} ({', '.join(notes)})" if notes else name,
        _hemisphere(thetas, table, steps),
        _hemisphere(180 - thetas[::-1], table[::-1], steps) if has_back else None,
    )


def _on_grid(
    name: str, theta: Angles, phi: Angles, power: Angles
) -> tuple[Thetas, Phis, PowerTable]:
    """Sort the samples into rows of θ in [0, 180] and columns of φ in [0, 360)."""
    if max(np.abs(theta).max(), np.abs(phi).max()) > 720:
        raise InputError(f"{name} has angles past 720 degrees. Check the order of its columns.")
    _check_repeats(name, theta, phi, power)
    theta = np.round((theta + 180) % 360 - 180, 3)
    phi = np.round(np.round(phi + 180 * (theta < 0), 3) % 360, 3)
    theta = np.abs(theta)
    at_pole = theta % 180 == 0
    thetas, row = np.unique(theta, return_inverse=True)
    phis = np.unique(phi if at_pole.all() else phi[~at_pole])
    if thetas.size * phis.size > 8 * power.size:
        raise InputError(f"{name} does not sample a grid of θ and φ. Export it on one.")
    column = np.where(at_pole, 0, np.searchsorted(phis, phi))
    total, count = np.zeros((2, thetas.size, phis.size))
    np.add.at(total, (row, column), power)
    np.add.at(count, (row, column), 1)
    for sums in (total, count):
        sums[thetas % 180 == 0] = sums[thetas % 180 == 0, :1]
    if not count.all():
        lacking = np.argwhere(count == 0)
        raise InputError(
            f"{name} does not cover θ = {thetas[lacking[0, 0]]:g} at φ = {phis[lacking[0, 1]]:g} "
            f"degrees ({len(lacking)} directions of its grid are missing), so it may be cut "
            "short. Give the same angles on each side of broadside and in every plane."
        )
    return thetas, phis, total / count


def _check_repeats(name: str, theta: Angles, phi: Angles, power: Angles) -> None:
    order = np.lexsort((phi, theta))
    repeated = (np.diff(theta[order]) == 0) & (np.diff(phi[order]) == 0)
    differs = repeated & (np.abs(np.diff(power[order])) > 0.01)
    if differs.any():
        first = order[differs.argmax()]
        raise InputError(
            f"{name} has different gains at θ = {theta[first]:g}, φ = {phi[first]:g} degrees, so "
            "it holds more than one pattern. Keep one, or add a frequency or phi column."
        )


def _check_coverage(name: str, thetas: Thetas, phis: Phis) -> None:
    gaps = np.diff(thetas, prepend=-thetas[0])
    if thetas[-1] < 90 or len(thetas) < 2 or gaps[0] > 1.01 * gaps[1:].max():
        raise InputError(
            f"{name} covers only θ = {thetas[0]:g} to {thetas[-1]:g} degrees from broadside, and "
            "side lobes are sought from 0 to 90. Export the pattern over that range."
        )
    front = np.where(thetas - gaps < 90, gaps, 0)
    if front.max() > MAX_THETA_STEP_DEG:
        end = thetas[front.argmax()]
        raise InputError(
            f"{name} does not cover θ between {end - front.max():g} and {end:g} degrees. "
            f"Export it in steps of at most {MAX_THETA_STEP_DEG}."
        )
    if set(phis) <= {0, 180}:
        return
    gaps = np.diff(phis, append=phis[0] + 360)
    if gaps.max() > min(MAX_PHI_STEP_DEG, 3 * np.median(gaps)):
        start = phis[gaps.argmax()]
        raise InputError(
            f"{name} does not cover φ between {start:g} and {start + gaps.max():g} degrees. "
            "Export all of φ in even steps, or the one cut at φ = 0."
        )


def _even_columns(phis: Phis, table: PowerTable) -> Float[np.ndarray, "theta columns"]:
    """The table at an even number of equal steps of φ from 0, or as its one column."""
    if len(phis) == 1 or not np.ptp(table, axis=1).any():
        return table[:, :1]
    if len(phis) <= 4 and phis[0] == 0:
        # One or two cuts fix the terms in cos φ, sin φ and cos 2φ, and nothing more is made up.
        terms = np.fft.rfft(table, norm="forward")
        terms[:, -1] /= 2
        return np.maximum(np.fft.irfft(terms, _CUT_COLUMNS, norm="forward"), 0)
    gaps = np.diff(phis, append=phis[0] + 360)
    is_even = np.ptp(gaps) < 2e-3 and phis[0] == 0 and len(phis) % 2 == 0
    count = min(len(phis) if is_even else 2 * math.ceil(360 / gaps.min()), _MAX_COLUMNS)
    return np.asarray(
        np.maximum(round_spline(phis, table.T, 360)(np.arange(count) * 360 / count), 0).T
    )


def _hemisphere(thetas: Thetas, table: PowerTable, steps: int) -> Float[np.ndarray, "rows phi"]:
    """The table at equal steps from its pole to the rim.

    Samples past the rim are left out where they can be, since a ground plane breaks it there.
    """
    kept = np.searchsorted(thetas, 90) + 1
    thetas, table = thetas[:kept], table[:kept]
    opposite = np.roll(table, table.shape[1] // 2, axis=1)[thetas > 0][::-1]
    signed = np.concatenate([-thetas[thetas > 0][::-1], thetas])
    even = power_spline(signed, np.concatenate([opposite, table]))(np.linspace(0, 90, steps + 1))
    even[0] = even[0].mean()
    return np.asarray(np.maximum(even, 0))
