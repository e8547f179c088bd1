"""Drives one array's ports with the others terminated, and reads the waves that come back."""

import itertools
from collections.abc import Sequence

import numpy as np
from jaxtyping import Complex

from jaxarray._core import power_db
from jaxarray._io.touchstone import Ports

Waves = Complex[np.ndarray, " ports"]

RADIATORS = ("current", "voltage")


def excitations(ports: Ports, incident: Waves, radiates: str) -> Waves:
    """Each element's terminal current or voltage, scaled so that with no coupling it is its wave.

    In Kurokawa's power waves I = (a - b) / √R and V = (Z*·a + Z·b) / √R, where Z = R + iX is the
    port's impedance.
    """
    returning, load = ports.scattering @ incident, ports.impedance_ohm
    root = np.sqrt(load.real)
    if radiates == "current":
        return np.asarray((incident - returning) * root.mean() / root)
    return np.asarray(
        (load.conj() * incident + load * returning) / root / (load.conj() / root).mean()
    )


def returned_db(ports: Ports, incident: Waves) -> tuple[float, float, float]:
    """The power back to the driven ports and into the rest, and the worst active reflection."""
    sent, returning = np.abs(incident) ** 2, np.abs(ports.scattering @ incident) ** 2
    driven = sent > 0
    shares = [returning[part].sum() / sent.sum() for part in (driven, ~driven)]
    reflected, leaked, active = power_db(
        [*shares, (returning[driven] / sent[driven]).max()]
    ).tolist()
    return reflected, leaked, active


def beam_isolation_db(ports: Ports, feeds: Sequence[Waves]) -> float:
    """The least loss from one array's beam port to another's, through lossless, matched feeds."""
    unit = [feed / np.linalg.norm(feed) for feed in feeds]
    through = [
        abs(out @ (ports.scattering @ into)) for into, out in itertools.permutations(unit, 2)
    ]
    return -2 * float(power_db(max(through)))


def element_isolation_db(ports: Ports, feeds: Sequence[Waves]) -> float:
    """The least loss from an element of one array to an element of another."""
    pairs = itertools.permutations([feed != 0 for feed in feeds], 2)
    return -2 * float(
        power_db(max(np.abs(ports.scattering[np.ix_(*pair)]).max() for pair in pairs))
    )
