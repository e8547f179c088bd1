"""The conditions that a level is stated under."""

import dataclasses
from collections.abc import Collection
from typing import Any, Self

from jaxarray._model.elements import Element, element_input, parse_element
from jaxarray._model.main_lobe import LAYOUT_RULES, MainLobe, parse_main_lobe
from jaxarray._model.scan_band import ScanAngles, ScanBand


@dataclasses.dataclass(frozen=True)
class Conditions:
    """All that a side-lobe level depends on besides the layout. A job reads them once.

    Attributes:
        main_lobe: the directions that do not count.
        scan_band: the beams and frequencies to take the worst of.
        element: the pattern that every element has; None is isotropic.
    """

    main_lobe: MainLobe = dataclasses.field(default_factory=MainLobe)
    scan_band: ScanBand = dataclasses.field(default_factory=ScanBand)
    element: Element | None = None

    @classmethod
    def checked(
        cls,
        main_lobe: str,
        scan_deg: ScanAngles,
        bandwidth: float,
        element: str | Element | None,
        rules: Collection[str] = LAYOUT_RULES,
        *,
        steering: str = "delay",
        axes: int = 2,
        at_broadside: bool = True,
    ) -> Self:
        """Read a job's arguments. The element must radiate toward each beam that is known.

        `axes` is 1 where the array is known to be a line.
        """
        rule = parse_main_lobe(main_lobe, rules)
        scan_band, pattern = ScanBand(scan_deg, bandwidth, steering), parse_element(element)
        scan_band.check_axes(axes)
        if at_broadside or scan_band.scan_deg:
            scan_band.check_element(pattern)
        return cls(rule, scan_band, pattern)

    @property
    def inputs(self) -> dict[str, Any]:
        """The arguments of `checked`, and a held region, as a result's `inputs` record them."""
        element, held = element_input(self.element), self.main_lobe.held
        inputs = {"main_lobe": str(self.main_lobe), **self.scan_band.inputs, "element": element}
        return inputs if held is None else inputs | {"main_lobe_region": tuple(held)}

    def replace(self, **changes: Any) -> Self:
        """The same, with some fields changed."""
        return dataclasses.replace(self, **changes)

    def with_side_lobes(self) -> Self:
        """These conditions, unless the main lobe of a broadside beam fills the view."""
        region = self.main_lobe.region
        if region is not None and region.covers(self.scan_band.reach_u):
            raise self.main_lobe.covers_all_angles()
        return self
