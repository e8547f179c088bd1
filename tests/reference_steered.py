"""The level of a steered array, with its beams and frequencies written out one by one.

It is plain float64, and shares no code with the package.

S(t) is the array factor at an offset t from `own`, where the weights point. A state is a beam b and
a frequency ratio r, and its pattern over the visible directions u is |S(t)|·E(u). Delays give
t = r·(u - b), and phase shifters t = r·u - b. A state's level is its highest side lobe over the
peak of its own lobe, which ends at the array factor's first minima. The PSL is the worst level.

Directions and offsets have a last axis with one entry on a line and two on a plane. Grids are even
in angle, since an element's detail is. Many states are written out at once, and `rows` says which
state each point belongs to. A value of -1 marks a point that does not count.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import interpolate, ndimage

HORIZON = np.pi / 2
DIP = 10 ** (0.001 / 20)
# Rounding alone raises no field by this factor.
RISE = 1 + 1e-12


class State(NamedTuple):
    level_db: float
    beam: np.ndarray
    ratio: float


def reference(positions, weights=None, **conditions):
    """A `Line` or a `Plane`, by the shape of the positions."""
    return (Line if np.ndim(positions) == 1 else Plane)(positions, weights, **conditions)


def cosine(exponent):
    return lambda u, v: np.maximum((1 - u) * (1 + u) - v * v, 0) ** (exponent / 2)


def lattice_edge(mask, spacing, rule):
    """The `edge` that the rule "box" or "envelope" gives a mask."""
    mask = np.asarray(mask, float)
    null = 1 / np.multiply(mask.shape, spacing)
    ratio = mask.sum() / np.abs(np.fft.fftn(mask)).ravel()[1:].max() if rule == "envelope" else 1
    if mask.ndim == 1:
        return null[0] * (ratio / 2 if rule == "envelope" else 1)
    unit = null / (np.pi if rule == "envelope" else 1)

    def radius(azimuth):
        a, b = np.abs(np.cos(azimuth)) / unit[0], np.abs(np.sin(azimuth)) / unit[1]
        return np.minimum(ratio / np.maximum(a, b), np.sqrt(ratio / (a * b + 1e-300)))

    return radius


def pointing(positions, weights, near=0.0):
    """The array factor's peak that is reached by climbing from `near`."""
    x = np.reshape(positions, (len(positions), -1))
    x = 2 * np.pi * (x - x.mean(axis=0))
    u = np.zeros(x.shape[1]) + near
    for _ in range(200):
        terms = weights * np.exp(1j * x @ u)
        value, first, second = terms.sum(), 1j * terms @ x, -(x.T * terms) @ x
        slope = (value.conj() * first).real
        bend = (value.conj() * second + np.outer(first.conj(), first)).real
        # Newton's step on the power, kept uphill and within a fifth of a lobe.
        sizes, axes = np.linalg.eigh(bend)
        step = axes @ (slope @ axes / np.abs(sizes))
        u = u + step / max(1, np.ptp(x @ step))
        if size(step) < 1e-13:
            break
    return u


def size(vectors):
    return np.sqrt(np.einsum("...a,...a->...", vectors, vectors))


def heading(azimuth):
    return np.stack([np.cos(azimuth), np.sin(azimuth)], axis=-1)


def shortened(vectors, most):
    return vectors * np.minimum(1, most / np.maximum(size(vectors), 1e-300))[..., None]


def to_direction(angles):
    """From vectors whose length is the angle from broadside."""
    return angles * np.sinc(size(angles) / np.pi)[..., None]


def to_angles(u):
    sine = np.maximum(size(u), 1e-300)
    return u * (np.arcsin(np.minimum(sine, 1)) / sine)[..., None]


def decibels(side, peak):
    with np.errstate(divide="ignore"):
        return 20 * np.log10(np.maximum(side, 0) / peak)


def zoom(function, x, step, rounds, low=-np.inf, high=np.inf):
    """The maxima within a step of each x, and their places. Each round looks three times closer."""
    each, around = np.arange(len(x)), np.array([0, -1, 1, -2, 2]) / 3
    for _ in range(rounds):
        trials = np.clip(x[:, None] + step * around, low, high)
        values = function(trials)
        best = values.argmax(axis=1)
        x, step = trials[each, best], step / 3
    return values[each, best], x


def highest_by_row(count, rows, values):
    highest = np.zeros(count)
    np.maximum.at(highest, rows, values)
    return highest


class Array:
    """What lines and planes share: the states, and the search for the worst.

    Args:
        positions: in wavelengths at the centre frequency.
        weights: with any steering in them.
        own: where they point.
        edge: the main lobe's half-width, or on a plane its radius as a function of azimuth. None
            is the rule first-null.
        field: the element's, as a function of (u, v).
        scan_deg: a cone, or on a plane a pair for a rectangle.
        bandwidth: as a fraction of the centre frequency.
        steering: "delay" or "phase".
    """

    def __init__(
        self,
        positions,
        weights=None,
        *,
        own=0.0,
        edge=None,
        field=None,
        scan_deg=0.0,
        bandwidth=0.0,
        steering="delay",
    ):
        x = np.asarray(positions, float).reshape(len(positions), -1)
        weights = np.ones(len(x)) if weights is None else np.asarray(weights, complex)
        x, weights = x[weights != 0], weights[weights != 0]
        self.x, self.axes = x - (x.min(axis=0) + x.max(axis=0)) / 2, x.shape[1]
        self.own = np.zeros(self.axes) + own
        self.weights = weights * np.exp(2j * np.pi * self.x @ self.own)
        self.edge, self.field, self.steering = edge, field, steering
        self.scan = np.radians(scan_deg)
        self.band = 1 - bandwidth / 2, 1 + bandwidth / 2
        self.length = max(np.ptp(x, axis=0).max(), 2)
        farthest = min(1, np.hypot.reduce(np.sin(self.scan), axis=None)) or size(self.own)
        self.reach = self.band[1] * (1 + farthest) + 0.01

    def level(self, beam=None, ratio=1.0):
        """One state's level in dB."""
        return float(decibels(*self.lobes(*self._one(beam, ratio), fine=4))[0])

    def level_toward(self, u, beam=None, ratio=1.0):
        """One state's pattern in one direction, in dB over its own peak."""
        centres, ratios = self._one(beam, ratio)
        u = np.reshape(u, (1, -1)).astype(float)
        value = self.factor(ratio * (u - centres)) * self.element(u)
        return float(decibels(value, self.lobes(centres, ratios, fine=4)[1])[0])

    def holds(self, beam, ratio, slack=1e-4):
        """Whether this is one of the states."""
        beam = np.zeros(self.axes) + beam
        nearest = self._beams(self._allowed(np.append(to_angles(beam), ratio)))
        in_band = self.band[0] - slack <= ratio <= self.band[1] + slack
        return bool(in_band and size(beam - nearest) <= slack)

    def worst(self, extra=()):
        """The worst of a grid of states, of those about its best, and of `extra` (beam, ratio)."""
        states, step = self.first_states()
        states = np.unique(self._allowed(states).round(12), axis=0)
        step = step * np.append([self.scan.any()] * self.axes, self.band[0] < 1)
        if step.any():
            states = self._refined(states, step)
        named = [*zip(self._beams(states), states[:, -1], strict=True), *extra]
        found = [State(self.level(beam, ratio), beam, float(ratio)) for beam, ratio in named]
        return max(found, key=lambda state: state.level_db)

    def element(self, u):
        if self.field is None:
            return np.ones(u.shape[:-1])
        # A direction on the horizon must not round to one just inside it.
        u = u * (1 + 1e-14)
        return self.field(u[..., 0], u[..., 1] if self.axes == 2 else 0.0)

    def centres(self, states):
        """Where each state's array factor peaks, so that t = r·(u - centre), and its r."""
        beams, ratios = self._beams(states), states[:, -1]
        return beams / ratios[:, None] if self.steering == "phase" else beams, ratios

    def _one(self, beam, ratio):
        beam = np.zeros((1, self.axes)) + (self.own if beam is None else beam)
        return beam / ratio if self.steering == "phase" else beam, np.array([float(ratio)])

    # In the search, a state is a row: its beam as `to_angles` gives it, and then its ratio.

    def _beams(self, states):
        angles = states[..., :-1]
        return to_direction(angles) if self.scan.any() else 0 * angles + self.own

    def _allowed(self, states):
        angles = shortened(states[..., :-1], HORIZON if self.scan.ndim else self.scan)
        if self.scan.ndim:
            angles = to_angles(np.clip(to_direction(angles), -np.sin(self.scan), np.sin(self.scan)))
        return np.concatenate([angles, np.clip(states[..., -1:], *self.band)], axis=-1)

    def _levels(self, states):
        parts = np.array_split(states, len(states) // 64 + 1)
        return np.concatenate([decibels(*self.lobes(*self.centres(part))) for part in parts])

    def _refined(self, states, step):
        """Climb from the best few states, along each axis and, to follow kinks, at random."""
        levels = self._levels(states)
        chosen = apart(states, levels, step, self.starts)
        states, levels, scales = states[chosen], levels[chosen], np.full(len(chosen), 0.5)
        random, axes = np.random.default_rng(0), np.diag(step)[step > 0]
        for turn in range(40):
            # A start that is far behind, for the size of its step, is given up.
            live = np.flatnonzero((scales > 1e-3) & (levels >= levels.max() - 4 * scales))
            if not live.size:
                break
            slanted = random.normal(0, 0.7, (2 * (len(axes) > 1), step.size)) * step
            moves = np.concatenate([axes, -axes, slanted, -slanted])
            trials = self._allowed(states[live, None] + scales[live, None, None] * moves)
            distinct, back = np.unique(trials.reshape(-1, step.size), axis=0, return_inverse=True)
            values = self._levels(distinct)[back].reshape(len(live), -1)
            best, top = values.argmax(axis=1), values.max(axis=1)
            gained, better = top > levels[live] + 3e-4, top > levels[live]
            states[live[better]], levels[live[better]] = trials[better, best[better]], top[better]
            scales[live] *= np.where(gained, 1 if turn % 2 else 0.7, 0.35)
        return states[[levels.argmax()]]

    def ratios(self, count):
        return np.linspace(*self.band, count), (self.band[1] - self.band[0]) / (count - 1)

    def first_minima(self, headings, samples):
        """How far the array factor's first minimum lies along each ray, or else the reach."""
        found, step = np.full(len(headings), self.reach), 1 / (samples * self.length)
        live, start = np.arange(len(headings)), 0
        while live.size and start * step < self.reach:
            radii = step * np.arange(start, start + samples // 2 + 2)
            values = self.factor(radii[:, None] * headings[live, None])
            dips = (values[:, 1:-1] * RISE < values[:, :-2]) & (values[:, 1:-1] <= values[:, 2:])
            ended = dips.any(axis=1)
            found[live[ended]] = radii[1 + dips[ended].argmax(axis=1)]
            live, start = live[~ended], start + samples // 2
        rounds = 16 if self.axes == 1 else 6
        return zoom(lambda r: -self.factor(r[..., None] * headings[:, None]), found, step, rounds)[
            1
        ]


def apart(states, levels, step, count):
    """The indices of the highest states, no two of them neighbours."""
    left, chosen = np.argsort(-levels, kind="stable"), []
    while left.size and len(chosen) < count:
        chosen.append(left[0])
        left = left[(np.abs(states[left] - states[left[0]]) > 1.5 * step + 1e-9).any(axis=1)]
    return np.array(chosen)


def every(angles, ratios):
    """The states of each beam at each ratio."""
    return np.column_stack([np.repeat(angles, len(ratios), axis=0), np.tile(ratios, len(angles))])


class Line(Array):
    starts = 5

    def factor(self, t):
        return np.abs(self._spline(t[..., 0]))

    @cached_property
    def _spline(self):
        """S, to 1e-8 of the beam."""
        t = np.linspace(-1, 1, int(200 * self.reach * self.length)) * (self.reach + 0.01)
        return interpolate.CubicSpline(t, np.exp(2j * np.pi * t[:, None] * self.x.T) @ self.weights)

    @cached_property
    def minima(self):
        return self.first_minima(np.array([[-1.0], [1.0]]), 512) * [-1, 1]

    @cached_property
    def own_lobe(self):
        """Its ends. Inside a fixed edge, a dip that stays above half power is only a ripple."""
        t = np.linspace(0, self.reach, int(512 * self.length * self.reach))
        ends = []
        for sign in (-1, 1):
            values = self.factor(sign * t[:, None])
            dips = (values[1:-1] * RISE < values[:-2]) & (values[1:-1] <= values[2:])
            dips &= (2 * values[1:-1] ** 2 < values[0] ** 2) | (t[1:-1] > (self.edge or 0))
            ends.append(sign * t[1:-1][dips].min(initial=self.reach))
        return ends

    def first_states(self):
        count = int(np.degrees(self.scan) / 2.5) + 2
        ratios, ratio_step = self.ratios(7 if self.scan else 41)
        angles = np.linspace(-self.scan, self.scan, 2 * count + 1)[:, None]
        return every(angles, ratios), np.array([self.scan / count, ratio_step])

    def lobes(self, centres, ratios, fine=1):
        """Each state's highest side lobe and its own peak."""
        centres = centres[:, 0]
        step = min(1 / (10 * self.length * self.band[1]), np.radians(1)) / fine

        def pattern(rows, angles):
            u = np.sin(angles)
            t = ratios[rows, None] * (u - centres[rows, None])
            return self.factor(t[..., None]) * self.element(u[..., None])

        def angle(t):
            return np.arcsin(np.clip(centres + t / ratios, -1, 1))

        edges = self.minima if self.edge is None else np.array([-self.edge, self.edge])
        low, high = self.own_lobe
        peak = self._greatest(pattern, np.arange(len(ratios)), angle(low), angle(high), step)
        side = np.zeros(len(ratios))
        for t, horizon in zip(edges, (-HORIZON, HORIZON), strict=True):
            start = np.where((centres + t / ratios) * np.sign(horizon) <= 1, angle(t), np.nan)
            if self.edge is None:
                start = self._end_of_fall(pattern, start, horizon, step / 16)
            rows = np.flatnonzero(~np.isnan(start))
            if rows.size:
                ends = np.sort([start[rows], np.full(rows.size, horizon)], axis=0)
                side[rows] = np.maximum(side[rows], self._greatest(pattern, rows, *ends, step))
        return side, peak

    @staticmethod
    def _greatest(pattern, rows, low, high, step):
        """The maximum on each closed interval: a grid, and a closer look at its high crests."""
        angles = np.linspace(low, high, int((high - low).max() / step) + 17, axis=1)
        values = pattern(rows, angles)
        crests = values == ndimage.maximum_filter1d(values, 3)
        k, place = np.nonzero(crests & (values > 0.9 * values.max(axis=1, keepdims=True)))
        steps = (angles[:, 1] - angles[:, 0])[k, None]
        tops, _ = zoom(
            lambda a: pattern(rows[k], a), angles[k, place], steps, 4, low[k, None], high[k, None]
        )
        return highest_by_row(len(rows), k, tops)

    @staticmethod
    def _end_of_fall(pattern, start, horizon, step):
        """Where the pattern first rises on the way to the horizon; NaN if it never does."""
        found, at = np.full(len(start), np.nan), start.copy()
        live, count = np.flatnonzero(np.abs(start) < HORIZON), 8
        while live.size:
            end = np.clip(at[live] + np.sign(horizon) * count * step, -HORIZON, HORIZON)
            angles = np.linspace(at[live], end, count + 1, axis=1)
            values = pattern(live, angles)
            rises = values[:, 1:] > values[:, :-1] * RISE
            rose = rises.any(axis=1)
            found[live[rose]], at[live] = angles[rose, rises[rose].argmax(axis=1)], end
            live, count = live[~rose & (end != horizon)], 2 * count
        return found


class Outline:
    """A region of offsets, given by its radius at each azimuth from -π to π."""

    def __init__(self, radius, azimuths=None):
        self.radius = radius
        self._azimuths = np.linspace(-np.pi, np.pi, 1441) if azimuths is None else azimuths
        points = radius(self._azimuths)[:, None] * heading(self._azimuths)
        self._way = np.append(0, size(np.diff(points, axis=0)).cumsum())
        self.perimeter = self._way[-1]

    def depth(self, t):
        """Positive inside, and negative outside."""
        return self.radius(np.arctan2(t[..., 1], t[..., 0])) - size(t)

    def at(self, share):
        """The point at this share of the way round."""
        azimuth = np.interp(share % 1 * self.perimeter, self._way, self._azimuths)
        return self.radius(azimuth)[..., None] * heading(azimuth)


class Plane(Array):
    starts = 4

    def factor(self, t):
        x, y, matrix = self._matrix
        if matrix is None:
            return np.abs(np.exp(2j * np.pi * (t @ self.x.T)) @ self.weights)
        flat = 2j * np.pi * t.reshape(-1, 2)
        terms = np.exp(flat[:, :1] * x) @ matrix * np.exp(flat[:, 1:] * y)
        return np.abs(terms.sum(axis=1)).reshape(t.shape[:-1])

    @cached_property
    def _matrix(self):
        """The weights over the distinct x and y, where that takes fewer exponentials."""
        (x, row), (y, column) = (np.unique(part, return_inverse=True) for part in self.x.T)
        matrix = np.zeros((x.size, y.size), complex)
        np.add.at(matrix, (row, column), self.weights)
        return x, y, matrix if x.size + y.size < len(self.x) else None

    @cached_property
    def own_lobe(self):
        """Out to the first minima, with more rays wherever their distance changes fast."""
        azimuths = np.linspace(-np.pi, np.pi, 241)
        radii = self.first_minima(heading(azimuths), 48)
        for _ in range(8):
            share = np.diff(azimuths)[:-1] / (azimuths[2:] - azimuths[:-2])
            straight = radii[:-2] + share * (radii[2:] - radii[:-2])
            chords = np.abs(radii[1:-1] - straight) * self.length > 0.002
            gaps = np.flatnonzero(np.append(chords, False) | np.append(False, chords))
            middles = (azimuths[gaps] + azimuths[gaps + 1]) / 2
            radii = np.insert(radii, gaps + 1, self.first_minima(heading(middles), 48))
            azimuths = np.insert(azimuths, gaps + 1, middles)
        return Outline(lambda azimuth: np.interp(azimuth, azimuths, radii), azimuths)

    @cached_property
    def region(self):
        if self.edge is None:
            return None
        return Outline(self.edge if callable(self.edge) else lambda a: self.edge + 0 * a)

    @cached_property
    def _table(self):
        """|S| on a grid, which serves only to say where to look; and the grid's offsets."""
        axis = np.linspace(-self.reach, self.reach, 2 * int(20 * self.reach * self.length) + 1)
        along_u, along_v = (np.exp(2j * np.pi * axis[:, None] * part) for part in self.x.T)
        offsets = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
        return np.abs(along_u * self.weights @ along_v.T), offsets

    @cached_property
    def _masks(self):
        """On that grid: the own lobe, and the main lobe."""
        own = self.own_lobe.depth(self._table[1]) >= 0
        return own, own if self.region is None else self.region.depth(self._table[1]) > 0

    @cached_property
    def _crests(self):
        """The offsets of the array factor's own side lobes."""
        table, offsets = self._table
        tops = (table == ndimage.maximum_filter(table, 3)) & ~self._masks[1]
        return offsets[tops & (size(offsets) < self.reach)]

    def places(self, t):
        return (t + self.reach) * ((len(self._table[0]) - 1) / (2 * self.reach))

    def roughly(self, t):
        return ndimage.map_coordinates(self._table[0], np.moveaxis(self.places(t), -1, 0), order=1)

    def first_states(self):
        """Rings of beams, and from a far denser set those that look worst at a glance."""
        widest = min(np.hypot.reduce(self.scan, axis=None), HORIZON)
        ratios, ratio_step = self.ratios(3 if widest else 21)
        step = np.array([*[min(widest / 3, np.radians(8))] * 2, ratio_step])
        if not widest:
            return every(np.zeros((1, 2)), ratios), step

        def rings(shares, counts):
            turns = [heading(2 * np.pi * np.arange(count) / count) for count in counts]
            return widest * np.concatenate([a * b for a, b in zip(shares, turns, strict=True)])

        shares = np.linspace(0, 1, int(np.degrees(widest) / 3) + 4)
        dense = every(rings(shares, 1 + (95 * shares).astype(int)), self.ratios(4)[0])
        dense = np.unique(self._allowed(dense).round(12), axis=0)
        glance = np.concatenate([self._glance(part) for part in np.array_split(dense, 16)])
        coarse = every(rings([0, 0.5, 0.8, 1], [1, 6, 10, 24]), ratios)
        if self.scan.ndim:
            corners = np.sin(self.scan) * [[1, 1], [1, -1], [-1, 1], [-1, -1]]
            coarse = np.concatenate([coarse, every(to_angles(shortened(corners, 1)), ratios)])
        return np.concatenate([coarse, dense[apart(dense, glance, step / 2, 24)]]), step

    def _glance(self, states):
        """A level from a few offsets alone, each brought into view."""
        centres, ratios = (part[:, None] for part in self.centres(states))
        turn = np.arange(16) / 16
        side = self._crests[np.argsort(-self.roughly(self._crests))[:40]]
        side = side if self.region is None else np.concatenate([side, self.region.at(turn)])
        own = np.concatenate([[[0, 0]], *(k * self.own_lobe.at(turn[::2]) for k in (0.2, 0.45))])

        def highest(t, counts):
            u = shortened(centres + t / ratios[..., None], 1)
            t = ratios[..., None] * (u - centres)
            return (self.roughly(t) * self.element(u) * counts(t)).max(axis=1, initial=0)

        main = self.region or self.own_lobe
        return highest(side, lambda t: main.depth(t) < 1e-9) / highest(own, lambda t: 1)

    def lobes(self, centres, ratios, fine=1):
        """Each state's highest side lobe and its own peak."""
        step = min(1 / (5 * self.length * self.band[1]), np.radians(2.5)) / fine
        view = View(self, centres, ratios, step)
        own_mask, main_mask = (mask[view.nearest] for mask in self._masks)
        peak = view.highest_within(self.own_lobe, 1, own_mask)
        if self.region is None:
            return view.highest_past_a_dip(self._crests), peak
        return view.highest_within(self.region, -1, ~main_mask), peak


class View:
    """The patterns of some states of a plane, over the visible disc."""

    def __init__(self, plane, centres, ratios, step):
        self.plane, self.centres, self.ratios, self.step = plane, centres, ratios, step
        self.rows = np.arange(len(ratios))
        axis = step * np.arange(-int(HORIZON / step), int(HORIZON / step) + 1)
        self.angles = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
        self.visible = size(self.angles) <= HORIZON
        u = to_direction(self.angles[self.visible])
        t = self.offsets(self.rows, u)
        self.rough = plane.roughly(t) * plane.element(u)
        self.nearest = tuple(np.moveaxis((plane.places(t) + 0.5).astype(int), -1, 0))

    def offsets(self, rows, u):
        return self.ratios[rows, None, None] * (u - self.centres[rows, None])

    def directions(self, rows, t):
        return self.centres[rows, None] + t / self.ratios[rows, None, None]

    def pattern(self, rows, u, factor=None):
        return (factor or self.plane.factor)(self.offsets(rows, u)) * self.plane.element(u)

    def highest_within(self, outline, sign, mask):
        """The maximum inside an outline (sign 1) or outside it (-1), with its edge."""

        def counted(rows, u, factor=None):
            counts = sign * outline.depth(self.offsets(rows, u)) >= 0
            return np.where(counts, self.pattern(rows, u, factor), -1)

        def on_edge(rows, share, factor=None):
            u = self.directions(rows, outline.at(share))
            return np.where(size(u) <= 1, self.pattern(rows, u, factor), -1)

        def on_horizon(rows, share, factor=None):
            return counted(rows, heading(2 * np.pi * share), factor)

        best = np.zeros(len(self.rows))
        rows, starts, rough = self._grid_crests(np.where(mask, self.rough, -1))
        self._raise(best, rows, rough, lambda k: self._climb(counted, rows[k], starts[k])[0])
        self._along(best, on_edge, outline.perimeter, lambda rows, tops, shares: tops)
        self._along(best, on_horizon, 2 * np.pi, lambda rows, tops, shares: tops)
        return best

    def highest_past_a_dip(self, crests):
        """The highest local maximum, of the pattern or along the horizon, that is a side lobe."""
        rows, starts, rough = self._grid_crests(self.rough)
        # A lobe of the array factor can be too shallow to be one of the grid's.
        u = self.directions(self.rows, crests)
        more, which = np.nonzero(size(u) <= 1)
        u = u[more, which]
        rough = np.append(rough, self.plane.roughly(crests)[which] * self.plane.element(u))
        rows, starts = np.append(rows, more), np.concatenate([starts, to_angles(u)])

        def inside(k):
            tops, angles = self._climb(self.pattern, rows[k], starts[k])
            return tops * self._past_a_dip(rows[k], to_direction(angles))

        def on_horizon(rows, share, factor=None):
            return self.pattern(rows, heading(2 * np.pi * share), factor)

        def kept(rows, tops, shares):
            return tops * self._past_a_dip(rows, heading(2 * np.pi * shares))

        best = np.zeros(len(self.rows))
        self._raise(best, rows, rough, inside)
        self._along(best, on_horizon, 2 * np.pi, kept)
        return best

    def _past_a_dip(self, rows, u):
        """Whether the array factor dips on the way to u, and the pattern rises from there on."""
        shares = np.sin(np.linspace(0, HORIZON, int(2.5 / self.step)))[:, None]
        t = shares * self.offsets(rows, u[:, None])
        factor = self.plane.factor(t)
        values = factor * self.plane.element(self.directions(rows, t))
        before = np.maximum.accumulate(factor, axis=1)
        after = np.maximum.accumulate(factor[:, ::-1], axis=1)[:, ::-1]
        dips = factor == ndimage.minimum_filter1d(factor, 3)
        dips &= np.minimum(before, after) >= DIP * factor
        return ((dips.cumsum(axis=1) > 0) & (values * RISE < values[:, -1:])).any(axis=1)

    def _grid_crests(self, values):
        grid = np.full((len(values), *self.visible.shape), -1.0)
        grid[:, self.visible] = values
        padded = np.pad(grid, [(0, 0), (1, 1), (1, 1)], constant_values=-1)
        most = np.maximum(np.maximum(padded[:, :-2], padded[:, 2:]), padded[:, 1:-1])
        most = np.maximum(np.maximum(most[..., :-2], most[..., 2:]), most[..., 1:-1])
        rows, i, j = np.nonzero((grid == most) & (grid > 0))
        return rows, self.angles[i, j], grid[rows, i, j]

    @staticmethod
    def _raise(best, rows, rough, exact):
        """Look closely at each state's candidates, from the highest, while one could be best."""
        waiting = np.ones(len(rows), bool)
        while True:
            bar = 0.8 * np.maximum(best, highest_by_row(len(best), rows[waiting], rough[waiting]))
            k = np.flatnonzero(waiting & (rough >= bar[rows]))
            if not k.size:
                return
            np.maximum.at(best, rows[k], exact(k))
            waiting[k] = False

    def _along(self, best, function, perimeter, kept):
        """Raise `best` to the maxima along a closed curve, and to the ends of what counts of it."""
        count = int(2 * perimeter / self.step) + 48
        shares = np.arange(count) / count
        values = function(self.rows, shares[None], self.plane.roughly)
        crests = values == ndimage.maximum_filter1d(values, 3, mode="wrap")
        ends = ndimage.minimum_filter1d(values, 3, mode="wrap") < 0
        rows, place = np.nonzero((crests | ends) & (values > 0))

        def exact(k):
            # An element changes as the root of the distance from the horizon.
            rounds = 13 if ends[rows[k], place[k]].any() else 5
            tops, at = zoom(lambda s: function(rows[k], s), shares[place[k]], 2 / count, rounds)
            return kept(rows[k], tops, at)

        self._raise(best, rows, values[rows, place], exact)

    def _climb(self, function, rows, angles):
        """Go uphill from each point to a local maximum, sliding along the horizon if it is met."""
        angles, steps = angles.copy(), np.full(len(rows), self.step / 2)
        tops = function(rows, to_direction(angles)[:, None])[:, 0]
        for turn in range(200):
            live = np.flatnonzero(steps > self.step / 100)
            if not live.size:
                break
            # The compass turns, so that no ridge lies between its points for long.
            compass = heading(np.arange(6) * np.pi / 3 + 0.4 * turn)
            trials = shortened(angles[live, None] + steps[live, None, None] * compass, HORIZON)
            values = function(rows[live], to_direction(trials))
            best, top = values.argmax(axis=1), values.max(axis=1)
            better = top > tops[live] * (1 + 1e-7)
            angles[live[better]], tops[live[better]] = trials[better, best[better]], top[better]
            steps[live] = np.minimum(steps[live] * np.where(better, 1.2, 0.45), self.step / 2)
        return tops, angles
