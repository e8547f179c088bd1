"""From a few lobes that could be the worst to the state in which one is."""

from typing import NamedTuple

from jaxtyping import Bool, Inexact, Int

from jaxarray._backend import Values, chosen, highest_in_rows, namespace, repeat
from jaxarray._kernels.scan.beams import Beams
from jaxarray._kernels.scan.gain import WorstGain
from jaxarray._kernels.scan.patches import Patches
from jaxarray._kernels.scan.states import BeamState, Scan
from jaxarray._model import Region


class Worst(NamedTuple):
    """For each pattern: its worst state, and there the offsets of the lobe and of the own peak."""

    state: BeamState
    lobe: Inexact[Values, " patterns"]
    top: Inexact[Values, " patterns"]


class _Effort(NamedTuple):
    """How many states each lobe starts from, how many of those are followed, and how far.

    The stencil is `size` coarse steps wide at first, and shrinks on each pass.
    """

    starts: int
    followed: int
    passes: int
    shrink: float
    size: float = 0.6

    @classmethod
    def of(cls, scan: Scan) -> "_Effort":
        band = scan.scan_band.bandwidth > 0
        if not (band or scan.beam_moves):
            return cls(1, 4, 1, 1)
        if scan.rippled:
            return cls(3, 16, 11, 0.62) if scan.planar else cls(3, 12, 7, 0.5)
        if not scan.planar:
            return cls(2, 6, 3, 0.3)
        # A small plane's lobe moves with the state, so its worst can lie far from its first.
        return (
            cls(2, 8, 8, 0.55, 2.0)
            if scan.scan_band.is_rectangle
            else cls(1 + band, 4 + 2 * band, 7, 0.5, 2.4)
        )


def worst_state(
    gain: WorstGain,
    beams: Beams,
    patches: Patches,
    patch: Int[Values, "patterns lobes"],
    lobes: Inexact[Values, "patterns lobes"],
    found: Bool[Values, "patterns lobes"],
    *,
    reach: Values | float,
    region: Region | None,
) -> Worst:
    """Search the states of some side lobes.

    Args:
        gain: gives the coarse grid of states, and their own peaks.
        beams: gives the own peak of any other.
        patches: the array factor about the lobes.
        patch: that of each lobe.
        lobes: their offsets.
        found: which of them exist.
        reach: a sixteenth of a bin, in the patches' samples.
        region: the main lobe. Without one, a point counts where the pattern rises to it.
    """
    scan, xp = gain.scan, namespace(lobes)
    effort, unit = _Effort.of(scan), (xp.abs(patches.along), xp.abs(patches.across))
    slack = 1 + 8 * float(xp.finfo(lobes.real.dtype).eps)
    edge = Region() if region is None else region

    def side_lobe(state: BeamState, patch: Values, start: Values) -> tuple[Values, Values]:
        power, offset = patches.climb(
            scan,
            state,
            patch,
            start,
            reach,
            fence=lambda trial: scan.outside(edge, trial, unit),
            counts=lambda trial: ~edge.excludes(trial.real * slack, trial.imag * slack),
        )
        if region is None:
            bins = xp.sqrt((offset.real / unit[0]) ** 2 + (offset.imag / unit[1]) ** 2) / reach
            inward = offset * (1 - 1 / xp.maximum(3 * bins, 1))
            before = patches.power(patch, inward) * scan.field(scan.direction(state, inward)) ** 2
            power = xp.where(before < power, power, 0)
        return power, xp.where(power > 0, offset, start)

    # A line's lobes are only samples, so each is first climbed in the state that favours it.
    first = BeamState(*(part[0] for part in gain.best_states(lobes, 1)[1:]))
    lobes = side_lobe(first, patch, lobes)[1]
    score, beam, ratio = gain.best_states(lobes, effort.starts)
    score = xp.where(found, xp.maximum(score, 0) ** 2 * patches.power(patch, lobes), -1)
    rows = [
        xp.moveaxis(xp.broadcast_to(part, score.shape), 0, 1).reshape(len(lobes), -1)
        for part in (score, beam, ratio, patch, lobes, found)
    ]
    kept = highest_in_rows(rows[0] + 1, min(effort.followed, rows[0].shape[1]))[0]
    beam, ratio, patch, lobes, found = (xp.take_along_axis(row, kept, axis=1) for row in rows[1:])

    def step(number: Values, at: tuple[Values, ...]) -> tuple[Values, ...]:
        _, beam, ratio, lobes, crests = at
        size = (effort.size * effort.shrink**number).astype(ratio.dtype)
        trial = scan.around(BeamState(beam, ratio), size, number)
        side, lobes = side_lobe(trial, patch, lobes)
        peak, crests = beams.climb(trial, crests)
        level = side / xp.maximum(xp.max(peak, axis=-1), 1e-30)
        return chosen(level, side, trial.beam, trial.ratio, lobes, crests)

    crests = beams.crests(BeamState(beam, ratio))
    start: tuple[Values, ...] = xp.zeros_like(ratio), beam, ratio, lobes, crests
    side, beam, ratio, lobes, crests = repeat(xp, effort.passes, step, start)
    if scan.rippled:
        # A state may have come to a crest of the beam that it did not follow.
        crests = xp.concat([crests, beams.crests(BeamState(beam, ratio))], axis=-1)
    peak, top = (
        xp.moveaxis(part, -1, 0) for part in beams.climb(BeamState(beam, ratio), crests, 3)
    )
    peak, top = chosen(peak, peak, top)
    level = xp.where(found, side / xp.maximum(peak, 1e-30), -1)
    beam, ratio, lobe, top = chosen(level.T, beam.T, ratio.T, lobes.T, top.T)
    return Worst(BeamState(beam, ratio), lobe, top)
