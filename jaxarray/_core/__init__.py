"""Errors, input checks, units, text and the result type. Nothing here imports JAX."""

from jaxarray._core import checks, text, units
from jaxarray._core.errors import InputError
from jaxarray._core.files import atomic_write, check_writable
from jaxarray._core.records import Record, Result
from jaxarray._core.text import fixed, table
from jaxarray._core.units import (
    HERTZ,
    METRES,
    SPEED_OF_LIGHT_M_S,
    frequency_hz,
    frequency_text,
    power_db,
    wavelength_m,
)
