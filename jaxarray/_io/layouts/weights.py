"""A layout's complex weights, from whichever columns of a table state them."""

import numpy as np
from jaxtyping import Complex

from jaxarray._core import InputError
from jaxarray._io.tables import Column, Table

_DECIBELS = ("db", "dbi", "dbm")


def read_weights(
    table: Table, roles: dict[str, Column], warnings: list[str]
) -> Complex[np.ndarray, " n"]:
    """Each row's weight. What had to be assumed is added to `warnings`."""
    if "real" in roles and "imag" in roles:
        if roles.keys() & {"amplitude", "power", "attenuation", "phase"}:
            warnings.append("the weights come from the real and imaginary columns alone.")
        return np.asarray(table.numbers(roles["real"]) + 1j * table.numbers(roles["imag"]))
    for part in roles.keys() & {"real", "imag"}:
        raise InputError(
            f"{table.source} has only one part of the weights, {roles[part]}. Give both real and "
            "imag, or amplitude and phase_deg."
        )
    weights = _amplitudes(table, roles, warnings)
    if "phase" not in roles:
        return weights
    phase = table.numbers(roles["phase"])
    unit = table.checked_unit(roles["phase"], ("deg", "rad"))
    if not unit and np.ptp(phase) and np.abs(phase).max() < 2 * np.pi + 0.01:
        warnings.append(
            "the phases have no unit and are read as degrees, though all are within 2π. "
            "Name the column phase_rad or phase_deg."
        )
    return np.asarray(weights * np.exp(1j * (phase if unit == "rad" else np.radians(phase % 360))))


def _amplitudes(
    table: Table, roles: dict[str, Column], warnings: list[str]
) -> Complex[np.ndarray, " n"]:
    given = [role for role in ("amplitude", "power", "attenuation") if role in roles]
    if not given:
        return np.ones(len(table.rows), np.complex128)
    role, column = given[0], roles[given[0]]
    if len(given) > 1:
        warnings.append(f"the amplitudes come from {column} alone.")
    linear = {"amplitude": ("linear", "v", "a", "%"), "power": ("linear", "w", "mw", "%")}
    unit = table.checked_unit(column, (*_DECIBELS, *linear.get(role, ())))
    if unit in _DECIBELS or column.name == "db" or role == "attenuation":
        level = table.numbers(column, minus_infinity=True)
        level = -np.abs(level) if role == "attenuation" else level
        if level.max() > 1000:
            raise InputError(f"{table.source}, {column}: {level.max():g} is no level in dB.")
        return np.asarray(10 ** (level / 20), np.complex128)
    values = table.complex_numbers(column)
    negative = not values.imag.any() and (values.real <= 0).all() and np.ptp(values.real) > 0
    if role == "power" and (values != np.abs(values)).any():
        raise InputError(f"{table.source}, {column}: a power is negative. For dB, use power_db.")
    if negative and not unit:
        raise InputError(
            f"{table.source}, {column}: no amplitude is positive, so they may be in dB. "
            "Name the column amplitude_db or amplitude_linear."
        )
    return np.sqrt(values) if role == "power" else values
