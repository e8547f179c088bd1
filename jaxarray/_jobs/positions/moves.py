"""Random feasible rows, and random changes to them.

A descent keeps the order of the elements and stays in one basin. These moves leave it. Each acts
in place on the positions of the elements that are not pinned, in shortest wavelengths.
"""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Float
from numpy.random import Generator

from jaxarray._jobs.positions.line import Arrangement, SharedLine

_ATTEMPTS = 20
# How strongly a simple row's spare length goes to its ends: evenly at 0, and wholly at the last.
_GATHERINGS = (0.0, 0.3, 2.0, 10_000.0)

_Values = Float[np.ndarray, " inner"]


def random_row(line: SharedLine, random: Generator) -> Arrangement:
    """A start. Its high elements lie anywhere from all in one low gap to evenly spread."""
    order = line.tightest.band
    for _ in range(_ATTEMPTS if len(line.bands) == 2 else 0):
        evenness = np.exp(random.uniform(np.log(0.005), np.log(1)))
        shares = random.dirichlet(np.full(line.counts[0] - 1, evenness))
        drawn = line.order(random.multinomial(line.counts[1] - 2, shares))
        if line.closed_up(drawn).x[-1] <= line.length:
            order = drawn
            break
    packed, pinned = line.closed_up(order).x, len(line.bands)
    shares = random.dirichlet(np.full(order.size - 2 * pinned + 1, random.uniform(0.3, 3)))
    shifts = np.pad(np.cumsum(shares), (pinned, pinned - 1), constant_values=(0, 1))
    row = Arrangement(packed + shifts * (line.length - packed[-1]), order)
    return line.fitted(row) or row


def simple_rows(line: SharedLine, random: Generator) -> Iterator[Arrangement]:
    """Rows that take no search: evenly spread, denser toward the middle, and random."""
    orders, pinned = [line.tightest.band], len(line.bands)
    if pinned == 2:
        cuts = np.linspace(0, line.counts[1] - 2, line.counts[0]).round().astype(int)
        mixed = line.order(np.diff(cuts))
        orders += [mixed] * bool(line.closed_up(mixed).x[-1] <= line.length)
    along = np.pad(np.linspace(-1, 1, sum(line.counts) - 2 * pinned + 2), pinned - 1, "edge")
    for power in _GATHERINGS:
        for order in orders:
            packed, shares = line.closed_up(order).x, (1 + along * np.abs(along) ** power) / 2
            yield Arrangement(packed + shares * (line.length - packed[-1]), order)
        yield random_row(line, random)


def moved(line: SharedLine, row: Arrangement, random: Generator) -> Arrangement:
    """A feasible row one random move away."""
    inner = slice(len(line.bands), -len(line.bands))
    wavelengths = np.array([band.wavelength for band in line.bands])[row.band[inner]]
    for _ in range(_ATTEMPTS):
        x, order = row.x.copy(), np.arange(row.x.size)
        _MOVES[random.integers(len(_MOVES))](x[inner], wavelengths, line.length, random)
        order[inner] = order[inner][np.argsort(x[inner])]
        if fitted := line.fitted(Arrangement(x[order], row.band[order])):
            return fitted
    return row


def _to_anywhere(x: _Values, wavelengths: _Values, length: float, random: Generator) -> None:
    chosen = random.integers(x.size, size=random.integers(1, 3))
    x[chosen] = random.uniform(0, length, chosen.size)


def _to_another(x: _Values, wavelengths: _Values, length: float, random: Generator) -> None:
    chosen, other = random.integers(x.size, size=2)
    x[chosen] = x[other] + wavelengths[chosen] * random.normal(0, 0.5)


def _between_outliers(x: _Values, wavelengths: _Values, length: float, random: Generator) -> None:
    gaps = np.diff(x, prepend=0, append=length)
    room = np.minimum((gaps[1:] + gaps[:-1]) / wavelengths, 8) ** 2
    chosen, other = random.choice(x.size, 2, p=room / room.sum())
    x[chosen] = x[other] + random.normal(0, 3)


def _shake_some(x: _Values, wavelengths: _Values, length: float, random: Generator) -> None:
    near = np.argsort(np.abs(x - x[random.integers(x.size)]))[: random.integers(3, 12)]
    x[near] += random.normal(0, 0.5, near.size)


def _shake_all(x: _Values, wavelengths: _Values, length: float, random: Generator) -> None:
    x += random.normal(0, 0.25, x.size) * wavelengths ** random.random()


def _slide_run(x: _Values, wavelengths: _Values, length: float, random: Generator) -> None:
    first, last = np.sort(random.integers(x.size, size=2))
    x[first : last + 1] += random.normal() * wavelengths.max() ** random.random()


_MOVES = (_to_anywhere, _to_another, _between_outliers, _shake_some, _shake_all, _slide_run)
