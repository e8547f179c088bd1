"""Seeded random cases that combine every option of a level, for the tests and the benchmark.

Each is an input that the package accepts, and its beam is plain to see.
"""

import dataclasses
import math
import warnings

import numpy as np
from scipy.signal import windows

from jaxarray import pattern
from tests import reference_steered as steered

TOLERANCE_DB = 0.01
ELEMENTS = ("isotropic", "cos", "rippled")


@dataclasses.dataclass(frozen=True, eq=False)
class Case:
    """An array and its conditions.

    Attributes:
        number: its seed.
        positions: in wavelengths.
        weights: before steering. Their errors can move the peak a little off broadside.
        steer_deg: an angle, or on a plane (angle, azimuth).
        kind: of element, from `ELEMENTS`.
        options: `element`, `scan_deg`, `bandwidth` and `steering`, as jobs and kernels take them.
        main_lobe: the rule.
    """

    number: int
    positions: np.ndarray
    weights: np.ndarray
    steer_deg: float | tuple[float, float]
    kind: str
    options: dict
    main_lobe: str

    @property
    def planar(self):
        return self.positions.ndim == 2

    @property
    def aim(self):
        """The direction of `steer_deg`."""
        return direction(self.steer_deg)[: self.positions.ndim]

    @property
    def own(self):
        """The peak of the steered array factor."""
        return self.aim + steered.pointing(self.positions, self.weights)

    @property
    def steered_weights(self):
        return steer(self.positions, self.weights, self.aim)

    def analyze_arguments(self):
        """The keywords of `analyze(positions, weights)`."""
        steering = {"steer_deg": self.steer_deg} if self.aim.any() else {}
        return {"main_lobe": self.main_lobe, **self.options, **steering}

    def reference(self, own=None):
        """About the array factor's peak, or the direction that a kernel is given."""
        own = self.own if own is None else own
        return reference_for(
            self.positions, self.steered_weights, self.main_lobe, own=own, **self.options
        )

    def __str__(self):
        shape = f"{len(self.positions)} on a {'plane' if self.planar else 'line'}"
        given = ", ".join(f"{name}={value}" for name, value in self.analyze_arguments().items())
        return f"case {self.number}: {shape}, {given}"


def direction(steer_deg):
    angle, azimuth = np.radians(np.append(steer_deg, 0)[:2])
    return np.sin(angle) * steered.heading(azimuth)


def steer(positions, weights, aim):
    return weights * np.exp(-2j * np.pi * np.reshape(positions, (len(positions), -1)) @ aim)


def edge_of(main_lobe):
    """The half-width of a rule that needs no lattice; None for first-null."""
    rule, _, value = main_lobe.partition("=")
    if rule == "first-null":
        return None
    return {"u": float(value), "width": math.sin(math.radians(float(value) / 2))}[rule]


def field_of(element):
    if isinstance(element, str):
        return steered.cosine(float(element.removeprefix("cos:")))
    return None if element is None else element.field


def reference_for(positions, weights=None, main_lobe="first-null", *, element=None, **options):
    """The reference for a job's arguments. `main_lobe` may also be the reference's own `edge`."""
    edge = edge_of(main_lobe) if isinstance(main_lobe, str) else main_lobe
    return steered.reference(positions, weights, edge=edge, field=field_of(element), **options)


def gap_db(level_db, right_db):
    """The signed error. Two levels agree where both say that there is no side lobe."""
    return 0.0 if level_db == right_db else float(level_db - right_db)


def rippled(seed, form="table"):
    """A patch's pattern with 0.1 to 1 dB of ripple: a "cut", a "lopsided" one or a "table"."""
    random = np.random.default_rng([1, seed])
    columns = {"cut": 1, "lopsided": 4, "table": 24}[form]
    theta = np.radians(np.linspace(0, 90, random.choice([31, 46, 91])))[:, None]
    phi = 2 * np.pi * np.arange(columns) / columns
    along, across = theta * np.cos(phi), theta * np.sin(phi) * (form == "table")
    gain_db = -random.uniform(4, 18) * (theta / (np.pi / 2)) ** 2 + 0 * phi
    if form != "cut":
        gain_db += random.uniform(-1.5, 1.5) * along - random.uniform(0, 2) * across**2
    ripple = np.zeros_like(gain_db)
    for _ in range(3):
        rate, turn, phase = 360 / random.uniform(14, 50), *random.uniform(0, 2 * np.pi, 2)
        if form == "cut":
            wave = np.cos(rate * theta)
        elif form == "lopsided":
            wave = np.cos(rate * theta) * np.cos(phase)
            wave = wave + np.sin(rate * theta) * np.sin(phase) * np.cos(phi)
        else:
            tilt = np.sin(theta) * np.cos(phi - turn)
            wave = np.cos(rate * theta) * np.cos(phase + 3 * tilt)
        ripple += random.normal() * wave
    gain_db += random.uniform(0.1, 1) * ripple / np.abs(ripple).max()
    return pattern.Tabulated(f"rippled {form} {seed}", 10 ** (gain_db / 10))


def case(number, planar=None):
    """The case of this number; `planar` chooses the geometry in place of chance."""
    random = np.random.default_rng([0, number])
    by_chance = random.random() < 0.28
    planar = by_chance if planar is None else planar
    kind = str(random.choice(ELEMENTS, p=[0.2, 0.4, 0.4]))
    while True:
        positions, amplitudes = (_plane if planar else _line)(random)
        drawn = Case(
            number,
            positions,
            amplitudes * _errors(random, len(positions)),
            _steer_deg(random, planar),
            kind,
            {
                "element": _element(random, kind),
                "scan_deg": _scan_deg(random, planar),
                "bandwidth": _rounded(random, 0.02, 0.5) if random.random() < 0.55 else 0.0,
                "steering": "phase" if random.random() < 0.5 else "delay",
            },
            _main_lobe(random, positions),
        )
        if _accepted(drawn) and _plain_beam(drawn):
            return drawn


def _rounded(random, low, high):
    return round(float(random.uniform(low, high)), 3)


def _spacing(random, least):
    return 0.5 if random.random() < 0.3 else _rounded(random, least, 0.85)


def _taper(random, count):
    kind = random.choice(["uniform", "chebyshev", "pedestal"], p=[0.5, 0.2, 0.3])
    if kind == "chebyshev":
        with warnings.catch_warnings(action="ignore"):
            return windows.chebwin(count, random.uniform(18, 40))
    depth = random.uniform(0.2, 0.8) * (kind == "pedestal")
    return 1 - depth * np.linspace(-1, 1, count) ** 2


def _line(random):
    count, spacing = round(3 * (64 / 3) ** random.random()), _spacing(random, 0.3)
    kind = random.choice(["filled", "thinned", "free"], p=[0.5, 0.25, 0.25])
    if kind == "filled":
        slots = np.arange(count)
    elif kind == "thinned":
        slots = np.sort(random.choice(int(count * random.uniform(1.2, 1.8)), count, replace=False))
    else:
        slots = random.uniform(0.6, 1.6, count).cumsum()
    return slots * spacing, _taper(random, count)


def _plane(random):
    shape = 3 + (8 * random.random(2) ** 1.5).astype(int)
    spacing = [_spacing(random, 0.4), _spacing(random, 0.4)]
    kind = random.choice(["filled", "thinned", "free"], p=[0.5, 0.25, 0.25])
    shape = np.minimum(shape, 6) if kind == "free" else shape
    slots = np.argwhere(np.ones(shape)).astype(float)
    amplitudes = np.outer(*(_taper(random, count) for count in shape)).ravel()
    if kind == "free":
        slots += random.uniform(-0.3, 0.3, slots.shape)
    kept = random.permutation(len(slots))
    if kind == "thinned":
        kept = kept[: max(7, int(len(slots) * random.uniform(0.55, 0.9)))]
    kept.sort()
    return slots[kept] * spacing, amplitudes[kept]


def _errors(random, count):
    gain_db = random.normal(0, random.uniform(0.2, 1.5), count) * (random.random() < 0.35)
    phase = random.normal(0, random.uniform(0.03, 0.35), count) * (random.random() < 0.4)
    return 10 ** (gain_db / 20) * np.exp(1j * phase)


def _steer_deg(random, planar):
    angle = float(random.choice([0, _rounded(random, 0, 90), 90], p=[0.45, 0.45, 0.1]))
    if planar:
        return angle, float(random.choice([0, 90, _rounded(random, -180, 180)], p=[0.2, 0.1, 0.7]))
    return angle * int(random.choice([-1, 1]))


def _scan_deg(random, planar):
    if random.random() < 0.4:
        return 0.0
    if planar and random.random() < 0.4:
        return _rounded(random, 5, 75), _rounded(random, 5, 60)
    return float(random.choice([_rounded(random, 2, 85), 85, 90], p=[0.88, 0.06, 0.06]))


def _element(random, kind):
    if kind == "rippled":
        form = str(random.choice(["cut", "lopsided", "table"]))
        return rippled(int(random.integers(10**6)), form)
    exponent = random.choice([1, 1.5, 2, _rounded(random, 0.3, 5)])
    return f"cos:{exponent:g}" if kind == "cos" else None


def _main_lobe(random, positions):
    rule = random.choice(["first-null", "u", "width"], p=[0.55, 0.3, 0.15])
    edge = min(random.uniform(0.6, 2.2) / (np.ptp(positions, axis=0).min() + 0.5), 0.7)
    width = 2 * math.degrees(math.asin(edge))
    return {"u": f"u={edge:.4f}", "width": f"width={width:.2f}"}.get(rule, "first-null")


def _accepted(drawn):
    """Whether the beam stays in view in every state, where the element has a field toward it."""
    own, options = drawn.own, drawn.options
    # With errors, a peak near the horizon could be on either side of it.
    if steered.size(own) > (0.98 if drawn.weights.imag.any() else 1 + 1e-12):
        return False
    scan = np.hypot.reduce(np.sin(np.radians(options["scan_deg"])), axis=None)
    farthest = max(min(scan, 1), steered.size(own))
    if options["steering"] == "phase" and options["bandwidth"]:
        farthest /= 1 - options["bandwidth"] / 2
        if farthest > 0.9999:
            return False
    return drawn.kind != "cos" or field_of(options["element"])(farthest, 0.0) > 1e-4


def _plain_beam(drawn):
    """Whether, before steering, nothing but the lobe at broadside comes within 3 dB of it."""
    x = drawn.positions.reshape(len(drawn.positions), -1)
    peak = steered.pointing(x, drawn.weights)
    axis = np.linspace(-1, 1, int(16 * max(np.ptp(x, axis=0).max(), 4)))
    u = np.stack(np.meshgrid(*[axis] * x.shape[1]), axis=-1).reshape(-1, x.shape[1])
    u = u[(steered.size(u) <= 1) & (np.ptp((u - peak) @ x.T, axis=1) > 0.75)]
    others = np.abs(np.exp(2j * np.pi * u @ x.T) @ drawn.weights).max(initial=0)
    beam = abs(np.exp(2j * np.pi * x @ peak) @ drawn.weights)
    return others < 0.7 * beam and np.ptp(x @ peak) < 0.25


def errors_db(reference, level_db, named=None, searched_db=None):
    """How far a reported level is from what it must equal, by name.

    Args:
        reference: of the array that it was reported for.
        level_db: the reported level.
        named: the result's worst case, if it has one. That state is written out too, so a level
            that the reference's search misses is not held against the package.
        searched_db: the level of `reference.worst()`, where it is known.
    """
    searched_db = reference.worst().level_db if searched_db is None else searched_db
    if named is None or level_db == -np.inf:
        return {"worst state": gap_db(level_db, searched_db)}
    state = np.atleast_1d(named.beam_u), float(named.frequency_ratio)
    if not (reference.holds(*state) and np.linalg.norm(named.lobe_u) <= 1 + 1e-6):
        return {"named state out of range": np.inf}
    named_db = reference.level(*state)
    return {
        "worst state": gap_db(level_db, max(searched_db, named_db)),
        "named state": gap_db(level_db, named_db),
        "named lobe": gap_db(level_db, reference.level_toward(named.lobe_u, *state)),
    }


def assert_level(reference, level_db, named=None):
    errors = errors_db(reference, float(level_db), named)
    assert all(abs(error) <= TOLERANCE_DB for error in errors.values()), (level_db, errors, named)
