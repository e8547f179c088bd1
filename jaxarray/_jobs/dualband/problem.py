"""A dual-band problem as users state it, with units."""

import dataclasses
import functools
import math
import string

from jaxarray._core import InputError, Record, checks, units
from jaxarray._jobs.positions import MAX_ELEMENTS, MAX_WAVELENGTHS, ROUNDING, LineBand, SharedLine
from jaxarray._model import Conditions


@dataclasses.dataclass(frozen=True, kw_only=True)
class Band(Record):
    """One band of a `DualBandProblem`. Give its frequency or its wavelength.

    Quantities are text with a unit, such as "3GHz" and "10cm", or numbers in hertz and metres.

    Attributes:
        count: its number of elements, at least 3.
        frequency: its centre frequency.
        wavelength: its wavelength at that frequency.
        spacing: the least distance between two of its elements; by default half a wavelength.
        main_lobe: "first-null", "u=HALF_WIDTH", or "width=DEG" for a full width in degrees.
        scan_deg: its level is the worst of all beams within this angle of broadside.
        bandwidth: and the worst over this fraction of its centre frequency.
        steering: "delay", or "phase" for phase shifters, whose beam squints over the band.
    """

    count: int
    frequency: str | float | None = None
    wavelength: str | float | None = None
    spacing: str | float | None = None
    main_lobe: str = "first-null"
    scan_deg: float = 0.0
    bandwidth: float = 0.0
    steering: str = "delay"

    def __post_init__(self) -> None:
        if (self.frequency is None) == (self.wavelength is None):
            raise InputError('give either a frequency, such as "3GHz", or a wavelength.')
        band = self._in_units_of(1.0)
        object.__setattr__(self, "count", band.count)
        object.__setattr__(self, "scan_deg", band.conditions.scan_band.scan_deg)
        object.__setattr__(self, "bandwidth", band.conditions.scan_band.bandwidth)

    @property
    def wavelength_m(self) -> float:
        """The wavelength in metres."""
        if self.frequency is not None:
            return units.wavelength_m(self.frequency)
        return units.length_m(self.wavelength or 0, "wavelength")

    def _in_units_of(self, unit_m: float) -> LineBand:
        spacing = self.wavelength_m / 2 if self.spacing is None else self.spacing
        return LineBand(
            checks.integer("count", self.count, least=3, most=MAX_ELEMENTS),
            self.wavelength_m / unit_m,
            units.length_m(spacing, "spacing") / unit_m,
            Conditions.checked(
                self.main_lobe, self.scan_deg, self.bandwidth, None, steering=self.steering, axes=1
            ).with_side_lobes(),
        )


@dataclasses.dataclass(frozen=True, kw_only=True)
class DualBandProblem(Record):
    """Two bands of equal elements on one line. A problem that has no layout is refused.

    The high band has an element at each end, and the low band one `cross_spacing` inside each.

    Attributes:
        low: the band with the longer wavelength.
        high: the band with the shorter one.
        length: the line's length, as "175cm" or in metres. Results give lengths in its unit.
        cross_spacing: the least distance between elements of different bands. By default it is a
            quarter of the sum of the wavelengths. It is at least half the high band's spacing.
    """

    low: Band
    high: Band
    length: str | float
    cross_spacing: str | float | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.low, Band) and isinstance(self.high, Band)):
            raise InputError("low and high must each be a jaxarray.Band.")
        line = self._line
        if line.bands[0].wavelength < 1:
            raise InputError("the low band has the higher frequency. Swap the two bands.")
        if line.length > MAX_WAVELENGTHS:
            raise InputError(
                f"the line is {line.length:,.0f} wavelengths of the high band long, past the limit "
                f"of {MAX_WAVELENGTHS:,}. Check the units, or use a shorter line."
            )
        if 2 * line.cross_spacing < line.bands[1].spacing * (1 - ROUNDING):
            raise InputError(
                f"the cross spacing is {self._text(line.cross_spacing)}, under half the high "
                f"band's spacing. Give at least {self._text(line.bands[1].spacing / 2)}."
            )
        if line.missing:
            raise InputError(
                f"{self.low.count} + {self.high.count} elements need a line of "
                f"{self._text(line.length + line.missing)}, so {self._text(line.missing)} "
                "is missing. Use a longer line, fewer elements or smaller spacings."
            )

    @property
    def unit(self) -> str:
        """The unit of `length`, such as "cm"."""
        if not isinstance(self.length, str):
            return "m"
        text = self.length.strip().lower()
        return text.removeprefix(text.rstrip(string.ascii_lowercase))

    @functools.cached_property
    def _line(self) -> SharedLine:
        unit_m = self.high.wavelength_m
        usual = (self.low.wavelength_m + unit_m) / 4
        cross = usual if self.cross_spacing is None else self.cross_spacing
        return SharedLine(
            units.length_m(self.length) / unit_m,
            (self.low._in_units_of(unit_m), self.high._in_units_of(unit_m)),
            units.length_m(cross, "cross_spacing") / unit_m,
        )

    @property
    def _scale(self) -> float:
        """The high band's wavelength, in `unit`."""
        return self.high.wavelength_m / units.METRES[self.unit]

    def _text(self, wavelengths: float) -> str:
        """A length to six digits, rounded up so that it is enough."""
        value = wavelengths * self._scale
        step = 10.0 ** (math.floor(math.log10(value)) - 5)
        return f"{math.ceil(value / step - 1e-3) * step:g} {self.unit}"


# Guo, Guo and Ding's two examples, with the main-beam widths that they state.
PRESETS = {
    "s-ku": DualBandProblem(
        low=Band(count=20, wavelength="10cm", main_lobe="width=11"),
        high=Band(count=45, wavelength="2cm", main_lobe="width=9"),
        length="175cm",
    ),
    "x-ka": DualBandProblem(
        low=Band(count=25, wavelength="3cm", main_lobe="width=9"),
        high=Band(count=50, wavelength="0.8cm", main_lobe="width=9"),
        length="67.5cm",
    ),
}
