"""Measures a disturbed array under the conditions that its design was measured under."""

import dataclasses
import math
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxarray._core import InputError, checks, power_db
from jaxarray._kernels.field import gridded_field
from jaxarray._measure.figures import cut
from jaxarray._measure.line import measure
from jaxarray._measure.plane import measure_planar
from jaxarray._measure.warnings import near_in_lobe
from jaxarray._model import Element, Layout, MainLobe, Region, ScanBand

Cuts = Float[np.ndarray, "cuts samples"]

_KEPT_SAMPLES = 4097


@dataclasses.dataclass(frozen=True, eq=False)
class Gauge:
    """The conditions of one array's PSL. Errors and coupling leave a fixed edge where it was.

    Attributes:
        main_lobe: the rule by name.
        main_lobe_u: what it leaves out; None where each pattern ends at its own first minima.
        beam: where the design points it: u on a line, (u, v) on a plane.
    """

    main_lobe: MainLobe
    main_lobe_u: float | Region | None
    scan_band: ScanBand
    element: Element | None
    beam: Float[np.ndarray, "*uv"]

    @property
    def rule_text(self) -> str:
        """The rule as users write it. Six digits of an edge are short to read, and as good."""
        rule, value = self.main_lobe.rule, self.main_lobe.value
        return rule if value is None else f"{rule}={value:.6g}"

    @property
    def edge_u(self) -> Float[np.ndarray, "cuts 2"]:
        """The two ends of a fixed main lobe on each cut; NaN where each pattern has its own."""
        edge = self.main_lobe_u
        half = edge.half_widths if isinstance(edge, Region) else edge or math.nan
        return np.asarray(self.beam.reshape(-1, 1) + np.outer(half, [-1, 1]))

    def peak(self, layout: Layout) -> Any:
        """A line's `Peak` or a plane's `PlanarPeak`. Each has its beam's direction at index 2."""
        options: dict[str, Any] = {"scan_band": self.scan_band, "element": self.element}
        if layout.planar:
            return measure_planar(layout, self.main_lobe_u, beam_uv=self.beam, **options)
        assert not isinstance(self.main_lobe_u, Region)  # for the type checker
        return measure(layout, self.main_lobe_u, beam_u=float(self.beam) or None, **options)

    def nominal_peak(self, layout: Layout, name: str) -> Any:
        """`peak`, for a design, which must have a side lobe to measure."""
        peak = self.peak(layout)
        if not math.isfinite(peak.psl_db):
            raise InputError(
                f"the main lobe ({self.main_lobe}) of the {name} covers all angles, so there is "
                "no side lobe. Use a narrower rule such as u=0.1, or a larger array."
            )
        return peak

    def hidden_lobe(self, layout: Layout, name: str, psl_db: float) -> tuple[str, ...]:
        """A warning if a fixed edge leaves out a lobe above this level."""
        if self.main_lobe_u is None:
            return ()
        return near_in_lobe(
            name, psl_db, dataclasses.replace(self, main_lobe_u=None).peak(layout).psl_db
        )

    def steered(self, layout: Layout, steer_deg: float) -> tuple[Layout, "Gauge"]:
        """The array and its gauge, with the beam moved along u by sin(`steer_deg`)."""
        step_u = math.sin(math.radians(checks.number("steer", steer_deg, least=-90, most=90)))
        step = np.array([step_u, 0]) if layout.planar else np.array(step_u)
        beam = np.atleast_1d(self.beam + step)
        if np.linalg.norm(beam) > 1 + 1e-9:
            raise InputError(f"steering by {steer_deg:g}° takes the beam out of view. Use less.")
        if self.element is not None and self.element.field(beam[:1], *beam[1:]) < 1e-6:
            raise InputError(
                f"element {self.element} radiates next to nothing toward the beam. "
                "Steer less, or use a broader element."
            )
        weights = layout.weights * np.exp(-2j * math.pi * np.dot(layout.positions, step))
        moved = dataclasses.replace(self, beam=np.asarray(self.beam + step))
        return Layout(layout.positions, weights, layout.wavelength_m), moved

    def cuts_db(self, layout: Layout, beam_field: float, half: int) -> Cuts:
        """The pattern at u = k / half, rim to rim; on a plane, through the beam along u and v."""
        lines = [cut(layout, self.beam, axis) for axis in (0, 1)] if layout.planar else [layout]
        fields = [
            gridded_field(a.positions, a.weights, -half, 2 * half + 1, 1 / half) for a in lines
        ]
        return np.asarray(2 * power_db(np.abs(fields) / beam_field) + self.element_db(half))

    def element_db(self, half: int) -> Cuts:
        """The element's part of `cuts_db`. It is minus infinity outside the visible disc."""
        along = np.linspace(-1, 1, 2 * half + 1)
        beam_u, beam_v = np.append(self.beam, 0)[:2, None]
        cuts = [(along, beam_v + 0 * along), (beam_u + 0 * along, along)][: self.beam.size]
        field = np.array([u * u + v * v <= 1 for u, v in cuts], np.float64)
        if self.element is not None:
            field *= [self.element.field(*uv) / self.element.field(beam_u, beam_v) for uv in cuts]
        return 2 * power_db(field)


def half_samples(layout: Layout) -> int:
    """The samples from broadside to the rim that draw a pattern smoothly: eight a bin."""
    return 64 * math.ceil(max(float(np.ptp(layout.positions, axis=0).max()), 32) / 8)


def thinned_out(*curves: Cuts) -> tuple[Float[np.ndarray, " kept"], list[Cuts]]:
    """Directions and curves of a size to keep. A long curve keeps the highest of each run."""
    samples = curves[0].shape[1]
    starts = np.arange(0, samples, -(-samples // _KEPT_SAMPLES))
    middles = (starts + np.append(starts[1:], samples) - 1) / 2
    kept = [np.maximum.reduceat(curve, starts, axis=1) for curve in curves]
    return 2 * middles / (samples - 1) - 1, kept
