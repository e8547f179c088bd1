"""What a tolerance run returns."""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxarray._core import Record, checks, fixed, importing, table
from jaxarray._model import Measured, only
from jaxarray._report import condition_rows, steer_text

CONFIDENCE = 0.95
QUANTILES = (0.05, 0.5, 0.9, 0.95, 0.99)


class Yield(NamedTuple):
    """The share of trials that pass, and its Clopper-Pearson interval at 95% confidence."""

    fraction: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.fraction:.2%} ({self.low:.2%} to {self.high:.2%})"


@dataclasses.dataclass(frozen=True, eq=False)
class ArrayTolerance(Record):
    """One array's trials.

    Attributes:
        main_lobe: the rule that its levels are measured under.
        nominal_psl_db: its level with no errors.
        psl_db: each trial's level.
        gain_loss_db: how far the beam's mean power falls below the design's.
        pointing_rms_u: the root mean square of the beam's movement.
        floor_db: the mean level that the random errors add near broadside, in closed form.
        edge_u: the ends of a fixed main lobe on each cut; NaN under first-null.
        u: the directions of the patterns below. A plane has two rows: cuts along u and along v.
            Under a scan or a band, they are those of the worst case with no errors.
        nominal_db: the pattern with no errors.
        mean_db: the mean power pattern.
        highest_db: the envelope: the highest level of any trial toward each direction.
    """

    main_lobe: str
    nominal_psl_db: float
    psl_db: Float[np.ndarray, " trials"]
    gain_loss_db: float
    pointing_rms_u: float
    floor_db: float
    edge_u: Float[np.ndarray, "cuts 2"]
    u: Float[np.ndarray, " samples"]
    nominal_db: Float[np.ndarray, "cuts samples"]
    mean_db: Float[np.ndarray, "cuts samples"]
    highest_db: Float[np.ndarray, "cuts samples"]


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Tolerance(Measured):
    """The side lobes of a design that is built with errors.

    Attributes:
        arrays: by name, each with `psl_db` for every trial, `nominal_psl_db`, `main_lobe`,
            `gain_loss_db`, `pointing_rms_u`, `floor_db`, and the patterns `nominal_db`, `mean_db`
            and `highest_db` at `u`.
        spec_db: the level that a trial must not pass, if one was given.
    """

    arrays: dict[str, ArrayTolerance]
    spec_db: float | None
    _worst_case_note: ClassVar[str] = ", with no errors"

    def yield_at(self, spec_db: float, subarray: str | None = None) -> Yield:
        """The `fraction` of trials at or below a level, with its 95% interval `low` to `high`.

        A trial passes when all its arrays do, or the one named.
        """
        with importing:
            from scipy.special import betaincinv

        worst_db = np.max([array.psl_db for array in only(self.arrays, subarray).values()], axis=0)
        passed = int((worst_db <= checks.number("spec", spec_db)).sum())
        failed, tail = worst_db.size - passed, (1 - CONFIDENCE) / 2
        return Yield(
            passed / worst_db.size,
            float(betaincinv(passed, failed + 1, tail)) if passed else 0.0,
            float(betaincinv(passed + 1, failed, 1 - tail)) if failed else 1.0,
        )

    def _yield(self, subarray: str | None = None) -> dict[str, float] | None:
        if self.spec_db is None:
            return None
        return {**self.yield_at(self.spec_db, subarray)._asdict(), "confidence": CONFIDENCE}

    def _summary(self) -> Mapping[str, Any]:
        arrays = {
            name: {
                "main_lobe": array.main_lobe,
                "nominal_psl_db": array.nominal_psl_db,
                "psl_db": {
                    "mean": array.psl_db.mean(),
                    "std": array.psl_db.std(),
                    "min": array.psl_db.min(),
                    "max": array.psl_db.max(),
                    "quantiles": {f"{q:g}": np.quantile(array.psl_db, q) for q in QUANTILES},
                },
                "yield": self._yield(name),
                "gain_loss_db": array.gain_loss_db,
                "pointing_rms_u": array.pointing_rms_u,
                "floor_db": array.floor_db,
            }
            for name, array in self.arrays.items()
        }
        return {
            "trials": self.inputs["trials"],
            "spec_db": self.spec_db,
            "yield": self._yield(),
            "arrays": arrays,
        }

    def _report(self) -> str:
        arrays = self.arrays.values()
        levels = {"best trial": 0, "median": 0.5, "90%": 0.9, "99%": 0.99, "worst trial": 1}
        rows = [
            ["", *self.arrays],
            *condition_rows(self._conditions),
            ["PSL, no errors (dB)", *(fixed(array.nominal_psl_db) for array in arrays)],
            *(
                [f"  {label}", *(fixed(float(np.quantile(a.psl_db, share))) for a in arrays)]
                for label, share in levels.items()
            ),
            ["mean error floor (dB)", *(fixed(array.floor_db) for array in arrays)],
            ["beam loss (dB)", *(fixed(array.gain_loss_db) for array in arrays)],
            ["pointing error (rms u)", *(f"{array.pointing_rms_u:.1e}" for array in arrays)],
        ]
        lines = [self._errors(), "", table(rows)]
        if self.spec_db is not None:
            yields = [(name, self.yield_at(self.spec_db, name)) for name in self.arrays]
            if len(yields) > 1:
                yields.append(("together", self.yield_at(self.spec_db)))
            title = f"Yield at {self.spec_db:g} dB, with its {CONFIDENCE:.0%} confidence interval"
            lines += ["", title, table(yields)]
        return "\n".join(lines)

    def _errors(self) -> str:
        """The trials and their errors, in a line."""
        wording = {
            "amplitude_db": "amplitude {:g} dB rms",
            "phase_deg": "phase {:g}° rms",
            "position": "position {} rms"
            if isinstance(self.inputs["position"], str)
            else "position {:g} λ rms",
            "bits": "{}-bit phase shifters" + ", dithered" * self.inputs["dither"],
            "failure_rate": "failure rate {:g}",
        }
        parts = [text.format(self.inputs[key]) for key, text in wording.items() if self.inputs[key]]
        if self.inputs["steer_deg"]:
            parts.append(f"beam steered by {steer_text(self.inputs['steer_deg'])}")
        return f"{self.inputs['trials']:,} trials: {', '.join(parts)}"
