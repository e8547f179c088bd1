"""The own peak of any state: the highest point of its pattern within the array factor's beam.

The element pulls that peak toward its own, by more where the beam is wide. A ripple can give the
beam several crests, so it is sampled, and the few highest are climbed.
"""

import dataclasses

from jaxtyping import Float, Inexact

from jaxarray._backend import Values, highest_in_rows, namespace
from jaxarray._kernels.scan.patches import Fence, Patches
from jaxarray._kernels.scan.states import BeamState, Scan


@dataclasses.dataclass(frozen=True)
class Beams:
    """The beams of some patterns. States have the axes (..., patterns, states).

    Attributes:
        scan: the states and the element.
        patches: one for each pattern, about its beam.
        cloud: a grid of offsets over the beam, with an axis for each of a direction's parts.
        reach: about the step of that grid, in the patches' samples.
        fence: keeps a climb within the beam, if the patches do not.
    """

    scan: Scan
    patches: Patches
    cloud: Inexact[Values, "*cloud"]
    reach: Values | float
    fence: Fence | None = None

    def crests(self, state: BeamState) -> Inexact[Values, "patterns states crests"]:
        """The offsets in the cloud from which to climb."""
        xp, scan = namespace(self.cloud), self.scan
        each = BeamState(*(part[..., None] for part in state))
        offset, direction = scan.in_view(each, self.cloud.reshape(-1))
        # A point that had to move onto the horizon stands for it only if it was near.
        near = xp.abs(offset - self.cloud.reshape(-1)) <= self.reach * xp.abs(self.patches.along)
        power = xp.where(near, self._sampled * scan.field(direction) ** 2, 0)
        if not scan.rippled:
            return self.cloud.reshape(-1)[xp.argmax(power, axis=-1)[..., None]]
        around = power.reshape(*power.shape[:-1], *self.cloud.shape)
        for axis in range(-self.cloud.ndim, 0):
            around = xp.moveaxis(around, axis, 0)
            before, after = (
                xp.concat([around[:1], around[:-1]]),
                xp.concat([around[1:], around[-1:]]),
            )
            around = xp.moveaxis(xp.maximum(around, xp.maximum(before, after)), 0, axis)
        # After the crests come the highest other points, which lead to one that the cloud missed.
        rank = xp.where(power >= around.reshape(power.shape), power, power * 1e-3)
        return self.cloud.reshape(-1)[highest_in_rows(rank, 2 + self.cloud.ndim)[0]]

    def climb(self, state: BeamState, crests: Values, finer: int = 0) -> tuple[Values, Values]:
        """The powers and offsets (..., patterns, states, crests) that those lead to."""
        each = BeamState(*(part[..., None] for part in state))
        return self.patches.climb(
            self.scan, each, self._pattern, crests, self.reach, fence=self.fence, finer=finer
        )

    def peak(self, state: BeamState, finer: int = 0) -> tuple[Values, Values]:
        """The power and offset (patterns, states) of each state's own peak."""
        power, offset = self.climb(state, self.crests(state), finer)
        xp = namespace(power)
        best = xp.argmax(power, axis=-1)[..., None]
        return xp.max(power, axis=-1), xp.take_along_axis(offset, best, axis=-1)[..., 0]

    @property
    def _pattern(self) -> Values:
        xp = namespace(self.cloud)
        return xp.arange(len(self.patches.origin), dtype=xp.int32)[:, None, None]

    @property
    def _sampled(self) -> Float[Values, "patterns 1 cloud"]:
        return self.patches.power(self._pattern, self.cloud.reshape(-1))
