import itertools
import math

import numpy as np
import pytest
from scipy import integrate, optimize, special

from jaxarray import InputError, Layout
from jaxarray._measure import pair_sums
from jaxarray._model.elements import Cosine, parse_element
from jaxarray._model.region import Region
from tests.measured import figures_of


def directivity(layout, element=None):
    return figures_of(layout, element=element).directivity


def beamwidths(layout, beam_u=0.0, element=None):
    figures = figures_of(layout, element=element, beam_u=beam_u)
    return figures.hpbw_deg, figures.fnbw_deg


def random_layout(shape, beam, length=9.0):
    rng = np.random.default_rng(3)
    positions = rng.uniform(0, length, shape)
    steering = np.exp(-2j * np.pi * positions.reshape(shape[0], -1) @ np.atleast_1d(beam))
    return Layout(positions, rng.uniform(0.2, 1, shape[0]) * steering)


def power(layout, u):
    turns = layout.positions.reshape(layout.weights.size, -1) @ np.atleast_1d(u)
    return abs(layout.weights @ np.exp(2j * np.pi * turns)) ** 2


def closed_form(layout, beam, exponent=None):
    """Sonine's integral gives the mutual power of two cos:M elements in a half-space."""
    points = layout.positions.reshape(layout.weights.size, -1)
    z = 2 * np.pi * np.linalg.norm(points[:, None] - points, axis=-1)
    m = exponent or 0
    mutual = special.hyp0f1(m + 1.5, -(z**2) / 4) / (1 if exponent is None else 2 * (2 * m + 1))
    gain = (1 - np.sum(np.square(beam))) ** m
    return power(layout, beam) * gain / (layout.weights @ mutual @ layout.weights.conj()).real


@pytest.mark.parametrize("exponent", [None, 0.1, 1, 2.5, 40])
@pytest.mark.parametrize(("shape", "beam"), [((14,), 0.3), ((30, 2), (0.2, -0.3))])
def test_directivity_matches_the_closed_form(shape, beam, exponent):
    layout = random_layout(shape, beam)
    element = None if exponent is None else Cosine(exponent)
    figures = figures_of(layout, element=element, beam_u=beam)
    expected = closed_form(layout, figures.beam_u, exponent)
    assert figures.directivity == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("planar", [False, True])
def test_autocorrelation_and_integration_equal_the_sum_of_pairs(planar, monkeypatch):
    rng = np.random.default_rng(0)
    slots = np.argwhere(rng.random((17, 12) if planar else 300) < 0.7)
    positions = slots * [0.6, 0.45] if planar else slots[:, 0] * 0.7
    layout = Layout(positions + 1e4, rng.normal(1, 1, len(slots)) + 1j * rng.random(len(slots)))
    expected = closed_form(layout, figures_of(layout).beam_u)
    monkeypatch.setattr(pair_sums, "_free_pairs", None)
    assert directivity(layout) == pytest.approx(expected, rel=1e-9)
    monkeypatch.setattr(pair_sums, "_MOST_FOR_PAIRS", 0)
    monkeypatch.setattr(pair_sums, "_MOST_LATTICE_SLOTS", 0)
    assert directivity(layout) == pytest.approx(expected, rel=1e-4)


def test_known_directivities():
    assert directivity(Layout(np.arange(100_000) * 0.5)) == pytest.approx(100_000, rel=1e-9)
    assert directivity(Layout([3.0])) == pytest.approx(1)
    assert directivity(Layout([0.0]), element=Cosine(1)) == pytest.approx(6, rel=1e-5)
    assert directivity(Layout([0.0]), element=Cosine(300)) == pytest.approx(1202, rel=1e-4)


def test_a_rear_pattern_takes_its_share_of_the_power():
    class TwoSided(Cosine):
        rear = Cosine(1)

    for layout in (random_layout((9,), 0.0), random_layout((9, 2), (0.0, 0.0))):
        front = directivity(layout, element=Cosine(1))
        assert directivity(layout, element=TwoSided(1)) == pytest.approx(front / 2)


@pytest.mark.parametrize("beam", [0.0, 0.5])
def test_widths_of_a_uniform_line(beam):
    x = np.arange(16) * 0.5
    half = optimize.brentq(lambda u: power(Layout(x), u) - 128, 0, 0.1)
    expected = [math.degrees(math.asin(beam + u) - math.asin(beam - u)) for u in (half, 1 / 8)]
    widths = beamwidths(Layout(x, np.exp(-2j * np.pi * x * beam)), beam)
    assert widths == pytest.approx(expected, abs=1e-4)


def test_an_endfire_beam_is_measured_across_the_axis():
    x = np.arange(10) * 0.25
    widths = beamwidths(Layout(x, np.exp(-2j * np.pi * x)), 1.0)
    assert widths[1] == pytest.approx(2 * math.degrees(math.acos(0.6)), abs=1e-3)
    assert widths[0] == pytest.approx(69.42, abs=0.01)


def test_widths_of_the_smallest_arrays():
    assert np.isnan(beamwidths(Layout([0.0]))).all()
    assert beamwidths(Layout([0.0, 0.5])) == pytest.approx((60, 180), abs=0.05)
    assert beamwidths(Layout([0.0]), element=Cosine(1))[0] == pytest.approx(90, abs=1e-3)


def test_a_rectangle_has_the_widths_of_its_sides():
    widths = beamwidths(Layout(np.argwhere(np.ones((16, 6))) * 0.5), element=Cosine(1))
    sides = [beamwidths(Layout(np.arange(n) * 0.5), element=Cosine(1)) for n in (16, 6)]
    np.testing.assert_allclose(widths, np.transpose(sides), atol=1e-3)


def test_taper_efficiency_counts_driven_elements_and_phase_errors():
    assert figures_of(Layout([0, 1, 2, 3], [1, 2, 0, 1])).taper_efficiency == pytest.approx(16 / 18)
    assert figures_of(Layout([0, 1, 2], [1, 1j, 1]), beam_u=None).taper_efficiency == pytest.approx(
        5 / 9
    )
    with pytest.raises(InputError, match="every weight is zero"):
        figures_of(Layout([0, 1], [0, 0]))


@pytest.mark.parametrize("exponent", [0, 0.25, 2])
def test_integrated_side_lobes_of_a_line(exponent):
    layout = random_layout((14,), 0.3)

    def part(low, high):
        return integrate.quad(lambda u: power(layout, u) * (1 - u * u) ** exponent, low, high)[0]

    expected = 10 * math.log10((part(-1, 0.19) + part(0.41, 1)) / part(0.19, 0.41))
    found = figures_of(layout, 0.11, element=parse_element(f"cos:{exponent}"), beam_u=0.3).isl_db
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("is_box", [False, True])
def test_a_plane_splits_its_power_at_the_edge(is_box):
    layout, beam = random_layout((12, 2), (0.4, 0.2), length=3), np.array([0.4, 0.2])

    def integrand(radius, azimuth):
        uv = beam + radius * np.array([math.cos(azimuth), math.sin(azimuth)])
        return power(layout, uv) * radius / math.sqrt(1 - uv @ uv) / (2 * math.pi)

    def edge(azimuth):
        return 0.3 / max(abs(math.cos(azimuth)), abs(math.sin(azimuth))) if is_box else 0.3

    figures = figures_of(layout, Region(0.3, 0.3, 0.09) if is_box else 0.3, beam_u=beam)
    eighths = itertools.pairwise(np.linspace(0, 2 * np.pi, 9))
    main = sum(integrate.dblquad(integrand, *ends, 0, edge)[0] for ends in eighths)
    side = power(layout, beam) / closed_form(layout, beam) - main
    assert figures.isl_db == pytest.approx(
        10 * math.log10(side / main), abs=0.01 if is_box else 1e-4
    )
