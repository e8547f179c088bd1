"""The array factor between its samples, and the climb to a crest of one state's pattern.

A search of the states asks for millions of values near a few lobes. Each is interpolated from a
patch of fine samples, so its cost does not grow with the number of elements.
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np
from jaxtyping import Bool, Float, Inexact, Int

from jaxarray._backend import Values, chosen, namespace, repeat, total
from jaxarray._kernels.scan.states import BeamState, Scan

Fence = Callable[[Values], Values]
"""Moves offsets to where a climb may go."""


@dataclasses.dataclass(frozen=True)
class Patches:
    """|S| at the offsets origin + i·along + j·across, for each of some origins.

    Attributes:
        amplitude: a line has the one axis i.
        origin: each patch's.
        along: the step of i.
        across: the step of j, which is imaginary.
        allowed: where a climb may go; None is everywhere.
        mirrored: whether a line's offset stands for its opposite too.
    """

    amplitude: Float[Values, " patches *samples"]
    origin: Inexact[Values, " patches"]
    along: Values | float
    across: Values | float = 1.0
    allowed: Bool[Values, " patches *samples"] | None = None
    mirrored: bool = False

    def power(self, patch: Int[Values, "..."], offset: Inexact[Values, "..."]) -> Values:
        """|S|², or 0 off the patch. A line's samples are coarser, so more of them are used."""
        xp, sizes = namespace(offset), self.amplitude.shape[1:]
        offset = (xp.abs(offset) if self.mirrored else offset) - self.origin[patch]
        places = [offset.real * (1 / self.along.real)]
        if len(sizes) == 2:
            places.append((offset.imag - places[0] * self.along.imag) * (1 / self.across.imag))
        nodes = range(-2, 4) if len(sizes) == 1 else range(-1, 2)
        index, bases = patch, []
        inside: Values | bool = True
        for place, size in zip(places, sizes, strict=True):
            nearest = xp.floor(place) if len(sizes) == 1 else xp.rint(place)
            whole = xp.clip(nearest, -nodes[0], size - 1 - nodes[-1])
            index, inside = index * size + whole.astype(xp.int32), inside & (whole == nearest)
            bases.append(list(zip(nodes, lagrange(place - whole, nodes), strict=True)))
        flat = self.amplitude.reshape(-1)

        def along_last(first: Values) -> Values:
            return total(xp.take(flat, first + k, mode="clip") ** 2 * w for k, w in bases[-1])

        if len(sizes) == 1:
            power = along_last(index)
        else:
            power = total(along_last(index + k * sizes[1]) * w for k, w in bases[0])
        if self.allowed is not None:
            inside = inside & xp.take(self.allowed.reshape(-1), index, mode="clip")
        return xp.where(inside, xp.maximum(power, 0), 0)

    def climb(
        self,
        scan: Scan,
        state: BeamState,
        patch: Int[Values, "..."],
        start: Inexact[Values, "..."],
        reach: Values | float,
        *,
        fence: Fence | None = None,
        counts: Callable[[Values], Values] | None = None,
        finer: int = 0,
    ) -> tuple[Values, Values]:
        """The power and offset of the crest of each state's pattern that is near each start.

        A stencil `reach` samples wide follows its best point as it shrinks, `finer` times more than
        a level needs. A point past the horizon or the `fence` moves onto it, and must then `count`.
        """
        xp = namespace(start)
        shape = np.broadcast_shapes(start.shape, state.beam.shape, state.ratio.shape)
        lead = (-1,) + (1,) * len(shape)
        if scan.planar:
            order, shrink, steps = np.array([0.0, -1, 1]), 0.55, 6
            i, j = (scan.constant(k.reshape(lead)) for k in np.meshgrid(order, order))
            stencil = i * self.along + j * self.across
        else:
            order, shrink, steps = np.array([0, -1, 1, -2, 2, -3, 3, -4, 4]) / 4, 0.25, 3
            stencil = scan.constant(order.reshape(lead)) * self.along

        def step(_: Values, at: tuple[Values, Values, Values]) -> tuple[Values, Values, Values]:
            trial = at[1] + at[2] * stencil
            trial, direction = scan.in_view(state, trial if fence is None else fence(trial))
            power = self.power(patch, trial) * scan.field(direction) ** 2
            power = power if counts is None else xp.where(counts(trial), power, 0)
            power, trial = chosen(power, power, trial)
            return power, trial, at[2] * shrink

        real = start.real.dtype
        first = xp.zeros(shape, real), xp.broadcast_to(start, shape), xp.asarray(reach, real)
        return repeat(xp, steps + finer, step, first)[:2]


def lagrange(shift: Values, nodes: range) -> list[Values]:
    """The weight of each node in the polynomial through them all, at `shift`."""
    factors = ([(shift - j) * (1 / (k - j)) for j in nodes if j != k] for k in nodes)
    return [math.prod(rest, start=first) for first, *rest in factors]
