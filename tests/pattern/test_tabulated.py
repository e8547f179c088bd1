import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxarray import InputError, Layout
from jaxarray._model.tabulated import Tabulated
from jaxarray._model.tabulation import tabulate
from jaxarray.pattern import Element
from tests.far_fields import directions, element_of, lopsided_field, lopsided_power, sphere
from tests.measured import figures_of

ELEMENT = element_of(lopsided_power)
RADIUS, TURN = np.meshgrid(np.sin(np.linspace(0, np.pi / 2, 41)), np.linspace(-np.pi, np.pi, 53))
U, V = RADIUS * np.cos(TURN), RADIUS * np.sin(TURN)


def relative(element, u, v=0.0):
    return element.field(u, v) / element.field(np.zeros(1))


def cut(angles, power):
    return tabulate("cut", angles, 0 * angles, power)


@pytest.mark.parametrize(
    ("theta", "phi"),
    [
        (np.arange(0, 181, 5), np.arange(0, 361, 5)),
        (np.arange(0, 91, 5), np.arange(-180, 180, 10)),
        (np.arange(-180, 181, 5), np.arange(0, 181, 5)),
        (np.arange(-90, 91, 5), np.arange(-90, 90, 5)),
        (np.arange(0, 181, 4), np.linspace(0, 360, 100)),
        (np.arange(2.5, 180, 5), np.arange(2.5, 360, 5)),
        (np.r_[0:30:2, 30:181:6], np.r_[0:180:5, 180:360:10]),
    ],
    ids=["sphere", "front", "signed", "signed front", "no rim", "cell centres", "uneven"],
)
def test_every_convention_gives_the_closed_form_between_samples(theta, phi):
    element = element_of(lopsided_power, theta, phi)
    np.testing.assert_allclose(relative(element, U, V), lopsided_field(U, V), rtol=2e-4)


def test_the_order_of_samples_does_not_matter():
    theta, phi = sphere()
    order = np.random.default_rng(0).permutation(theta.size)
    power = lopsided_power(*directions(theta, phi))
    shuffled = tabulate("shuffled", theta[order], phi[order], power[order])
    np.testing.assert_allclose(shuffled.power, ELEMENT.power, rtol=1e-12)


def test_a_line_sees_the_cut_of_the_surface_and_the_rim_holds_past_it():
    u = np.linspace(-1, 1, 201)
    np.testing.assert_allclose(ELEMENT.field(u), ELEMENT.field(u, 0 * u), rtol=1e-8)
    np.testing.assert_allclose(ELEMENT.field(np.array([-3, 1.5])), ELEMENT.field(u[[0, -1]]))
    rim = np.array([0.6]), np.array([-0.8])
    assert ELEMENT.field(2 * rim[0], 2 * rim[1]) == pytest.approx(ELEMENT.field(*rim))


def test_one_cut_is_turned_about_broadside():
    angles = np.arange(0.0, 91, 5)
    element = cut(angles, np.cos(np.radians(angles)) ** 2)
    assert str(element) == "cut (one cut, to 90°)"
    np.testing.assert_allclose(element.field(U, V) ** 2, 1 - RADIUS**2, atol=2e-5)


def test_the_two_principal_cuts_give_a_short_dipole_exactly():
    element = element_of(lambda x, y, z: 1 - x * x, np.arange(-180, 181, 5), [0, 90])
    np.testing.assert_allclose(element.field(U, V) ** 2, 1 - U * U, atol=2e-5)


def test_a_steep_beam_does_not_ring_into_a_dark_region():
    angles = np.arange(0.0, 91, 10)
    element = cut(angles, np.where(angles < 15, 1, 1e-6))
    assert element.field(np.linspace(np.sin(np.radians(20)), 1, 999)).max() < 1.5e-3


@given(st.lists(st.floats(-80, 0), min_size=13, max_size=13))
def test_any_table_is_met_at_its_samples(levels_db):
    angles, power = np.arange(-90.0, 91, 15), 10 ** (np.array(levels_db) / 10)
    field = cut(angles, power).field(np.sin(np.radians(angles)))
    np.testing.assert_allclose(field**2, power / power.max(), rtol=1e-5)


def test_a_narrow_element_asks_for_a_fine_grid():
    angles = np.arange(0.0, 90.1, 0.5)
    apertures = [cut(angles, np.cos(np.radians(angles)) ** (2 * m)).aperture for m in (9, 900)]
    assert apertures[1] > 30 > 10 > apertures[0] > 3


def test_jax_agrees_in_float32_and_lowers_for_a_gpu(check_cuda):
    u, v = (jnp.asarray(0.999 * part, jnp.float32) for part in (U, V))
    field = jax.jit(ELEMENT.field)(u, v)
    assert field.dtype == jnp.float32
    np.testing.assert_allclose(field, ELEMENT.field(0.999 * U, 0.999 * V), rtol=1e-5)
    check_cuda(lambda u, v: ELEMENT.field(u, v) + ELEMENT.field(u), u, v)


def test_gradients_are_right_at_broadside_and_finite_on_the_rim():
    slope = jax.jit(jax.vmap(jax.grad(lambda point: ELEMENT.field(point[0], point[1]))))
    points = np.array([[0, 0], [0.3, -0.4], [1, 0], [0, -2]])
    found = np.asarray(slope(jnp.asarray(points, jnp.float32))) / ELEMENT.field(np.zeros(1))
    for point, gradient in zip(points[:2], found, strict=False):
        ahead, behind = (lopsided_field(*(point + h * np.eye(2)).T) for h in (1e-6, -1e-6))
        np.testing.assert_allclose(gradient, (ahead - behind) / 2e-6, atol=2e-4)
    assert np.isfinite(found).all()


def test_it_is_a_value():
    copy = pickle.loads(pickle.dumps(ELEMENT))
    assert isinstance(ELEMENT, Element)
    assert (copy, hash(copy)) == (ELEMENT, hash(ELEMENT))
    assert Tabulated(ELEMENT.name, ELEMENT.power) != ELEMENT
    assert Tabulated(ELEMENT.name, ELEMENT.power**2, ELEMENT.back_power) != ELEMENT


@pytest.mark.parametrize(
    "power", [[1, 1], [[1, 1, 1]] * 2, [[1], [-1]], [[1], [np.nan]], [[0], [0]]]
)
def test_a_damaged_grid_is_refused(power):
    with pytest.raises(InputError, match="element"):
        Tabulated("bad", power)


def half_wave_dipole(x, y, z):
    return np.cos(np.pi / 2 * y) ** 2 / np.maximum(1 - y * y, 1e-12)


@pytest.mark.parametrize(
    ("power", "last_deg", "expected"),
    [
        (lambda x, y, z: 1 + 0 * z, 180, 1),
        (lambda x, y, z: 1 + 0 * z, 90, 2),
        (lambda x, y, z: 1.0 * (z > -1e-9), 180, 2),
        (lambda x, y, z: 1 - x * x, 180, 1.5),
        (half_wave_dipole, 180, 1.640922),
        (lambda x, y, z: (1 + z) ** 2, 180, 3),
        (lambda x, y, z: z**4, 90, 10),
    ],
    ids=["isotropic", "half", "ground plane", "short dipole", "half-wave", "Huygens", "cos:2"],
)
def test_the_directivity_of_one_element(power, last_deg, expected):
    element = element_of(power, np.arange(0, last_deg + 1, 5))
    for positions in ([0.0], [[0.0, 0.0]]):
        assert figures_of(Layout(positions), element=element).directivity == pytest.approx(
            expected, rel=1e-4
        )


@pytest.mark.parametrize("planar", [False, True])
def test_the_directivity_of_a_steered_array_matches_a_sum_over_the_sphere(planar):
    positions = np.random.default_rng(1).uniform(0, 4, (9, 2)) * [1, planar]
    beam = np.array([0.4, -0.3 * planar])
    weights = np.exp(-2j * np.pi * positions @ beam)
    z, shares = np.polynomial.legendre.leggauss(80)
    phi = np.arange(160)[:, None] * np.pi / 80
    x, y = np.sqrt(1 - z * z) * np.cos(phi), np.sqrt(1 - z * z) * np.sin(phi)
    factor = np.exp(2j * np.pi * np.stack([x, y], -1) @ positions.T) @ weights
    mean = (np.abs(factor) ** 2 * lopsided_power(x, y, z) * shares).sum() / 320
    layout = Layout(positions if planar else positions[:, 0], weights)
    figures = figures_of(layout, element=ELEMENT, beam_u=beam)
    # The element pulls the beam's peak a little.
    top, found = np.append(figures.beam_u, 0)[:2], figures.directivity
    assert top == pytest.approx(beam, abs=0.02)
    field = np.exp(2j * np.pi * positions @ top) @ weights
    expected = abs(field) ** 2 * lopsided_power(*top, np.sqrt(1 - top @ top)) / mean
    assert found == pytest.approx(expected, rel=2e-4)
