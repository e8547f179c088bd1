"""What `taper` and `hybridize` return."""

import dataclasses
import textwrap
from typing import Any

import numpy as np
from jaxtyping import Inexact

from jaxarray._core import fixed, table
from jaxarray._model import Design, Layout
from jaxarray._report import LABELS, conditions_text, figure_rows

_MOST_PRINTED = 64


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Taper(Design):
    """Weights on a line, and the figures that they really give.

    Attributes:
        weights: one for each slot, zeros too, with the greatest amplitude 1.
        spacing: between slots, in wavelengths.
        psl_db: the true peak side-lobe level; minus infinity where there is no side lobe.
        psl_u: where that peak lies.
        beam_u: where the beam points.
        directivity: as a ratio.
        hpbw_deg: the half-power width.
        fnbw_deg: the first-null width.
        taper_efficiency: |S(beam)|² / (n·Σ|w|²) over the n elements.
        levels: how many distinct amplitudes other than zero the feed must supply.
        estimate: for UUDNH and UUDdH, their paper's closed forms for isotropic elements:
            "psl_db", "directivity" and "max_spacing". Otherwise None.
        chebyshev_directivity: for a hybrid, that of a Chebyshev taper designed for the same PSL
            at the same spacing, with an "equal_count" of elements and with an "equal_aperture".
    """

    weights: Inexact[np.ndarray, " slots"]
    spacing: float
    psl_db: float
    psl_u: float
    beam_u: float
    directivity: float
    hpbw_deg: float
    fnbw_deg: float
    taper_efficiency: float
    levels: int
    estimate: dict[str, float] | None = None
    chebyshev_directivity: dict[str, float] | None = None

    @property
    def elements(self) -> int:
        """How many slots have a weight other than zero."""
        return int(np.count_nonzero(self.weights))

    def layouts(self) -> dict[str, Layout]:
        """The elements, named "array"."""
        slots = np.flatnonzero(self.weights)
        return {"array": Layout(slots * self.spacing, self.weights[slots])}

    def _summary(self) -> dict[str, Any]:
        own = [field.name for field in dataclasses.fields(self) if not field.kw_only]
        summary = {name: getattr(self, name) for name in [*own, "elements"]}
        if np.iscomplexobj(self.weights):
            summary |= {"weights": np.abs(self.weights), "phase_deg": np.angle(self.weights, True)}
        return {**summary, "main_lobe": self.inputs["main_lobe"]}

    def _report(self) -> str:
        rows = figure_rows(("psl_db", "directivity"), self)
        rows += [
            (f"  Chebyshev at this PSL, {name.replace('_', ' ')}", fixed(value))
            for name, value in (self.chebyshev_directivity or {}).items()
        ]
        rows += figure_rows(("hpbw_deg", "fnbw_deg", "taper_efficiency", "levels"), self)
        if self.estimate:
            paper = {LABELS[key]: fixed(self.estimate[key]) for key in ("psl_db", "directivity")}
            rows = [("", "exact", "paper's estimate"), *((*r, paper.get(r[0], "")) for r in rows)]
        conditions = conditions_text(self._conditions, self.spacing)
        shown = " ".join(f"{weight:.5g}" for weight in self.weights[:_MOST_PRINTED])
        shown += " ... (--json and --out give them all)" * (self.weights.size > _MOST_PRINTED)
        return (
            f"{self.inputs['kind']}: {self.elements:,} elements on {self.weights.size:,} slots, "
            f"{conditions}\n\n{table(rows)}\n\n"
            + textwrap.fill(f"Weights: {shown}", 100, subsequent_indent="  ")
        )
