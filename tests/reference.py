"""Plain float64 references. They share no code with the package."""

import functools

import numpy as np


def power(positions, weights, u, exponent=0.0):
    u = np.asarray(u, float)
    factor = np.exp(2j * np.pi * u[..., None] * np.asarray(positions, float)) @ weights
    return np.abs(factor) ** 2 * np.maximum(1 - u * u, 0) ** exponent


def greatest(function, low, high, step):
    """The maximum on a closed interval: a dense grid, then ternary search around the top crests."""
    if low > high:
        return 0.0
    u = np.linspace(low, high, int((high - low) / step) + 3)
    values = np.concatenate([function(part) for part in np.array_split(u, u.size // 2048 + 1)])
    padded = np.pad(values, 1, constant_values=-1)
    crests = np.flatnonzero(
        (values >= padded[:-2]) & (values >= padded[2:]) & (values >= 0.8 * values.max())
    )
    left, right = u[np.maximum(crests - 1, 0)], u[np.minimum(crests + 1, u.size - 1)]
    for _ in range(25):
        third = (right - left) / 3
        rising = function(left + third) < function(right - third)
        left, right = np.where(rising, left + third, left), np.where(rising, right, right - third)
    return max(values.max(), function((left + right) / 2).max())


def first_minimum(function, start, end, step):
    """The first minimum on the way from `start` to `end`, or None."""
    u = np.linspace(start, end, int(abs(end - start) / step) + 3)
    for begin in range(0, u.size, 1000):
        values = function(u[begin : begin + 1002])
        dips = np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] < values[2:]))
        if dips.size:
            return u[begin + dips[0] + 1]
    return None


def true_psl_db(positions, weights=None, main_lobe_u=None, beam_u=0.0, exponent=0.0):
    """The PSL of a line whose weights point at `beam_u`, with elements cos:`exponent`."""
    positions = np.asarray(positions, float)
    weights = np.ones(positions.size) if weights is None else np.asarray(weights, complex)
    step = 1 / (24 * max(np.ptp(positions) + np.sqrt(exponent), 8))

    def pattern(u):
        return power(positions, weights, u, exponent)

    if main_lobe_u is None:
        left, right = (first_minimum(pattern, beam_u, end, step / 8) for end in (-1, 1))
        left, right = -2 if left is None else left, 2 if right is None else right
    else:
        left, right = beam_u - main_lobe_u, beam_u + main_lobe_u
    side = max(greatest(pattern, -1, left, step), greatest(pattern, right, 1, step))
    if exponent:
        # The beam's own peak lies between the array factor's minima, wherever an edge is put.
        factor = functools.partial(power, positions, weights)
        left, right = (first_minimum(factor, beam_u, end, step / 8) for end in (-1, 1))
        left, right = -1 if left is None else left, 1 if right is None else right
    beam = greatest(pattern, max(left, -1), min(right, 1), step)
    return 10 * np.log10(side / beam) if side > 0 else -np.inf


def worst_psl_db(positions, main_lobe_u, scan_deg, ratios=(1.0,), exponent=0.0, beams=5):
    """The worst PSL of equal elements, really steered to each beam at each frequency."""
    levels = []
    for beam_u in np.sin(np.radians(np.linspace(0, scan_deg, beams if scan_deg else 1))):
        for ratio in ratios:
            x = np.asarray(positions) * ratio
            edge = None if main_lobe_u is None else main_lobe_u / ratio
            levels.append(true_psl_db(x, np.exp(-2j * np.pi * x * beam_u), edge, beam_u, exponent))
    return max(levels)


def envelope_edge_u(mask, spacing):
    n = np.arange(len(mask))
    spectrum = np.exp(-2j * np.pi * np.outer(n[1:], n) / len(mask)) @ mask
    return np.sum(mask) / (2 * len(mask) * spacing * np.abs(spectrum).max())
