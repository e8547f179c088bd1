import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import windows
from scipy.special import binom

from jaxarray import InputError, Layout, pattern
from jaxarray._kernels.field.phases import cos_sin, lattice_turns
from jaxarray._model.elements import parse_element
from jaxarray._model.scan_band import ScanBand
from tests import reference
from tests.measured import figures_of

seeds = st.integers(0, 2**32 - 1)


def steered(seed, count=24, length=20.0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, length, count).astype(np.float32).astype(float)
    beam_u = float(np.float32(rng.uniform(-0.8, 0.8)))
    phase = -2 * np.pi * x * beam_u + rng.normal(0, 0.2, count)
    return x, rng.uniform(0.3, 1, count) * np.exp(1j * phase), beam_u


def test_sixteen_uniform_elements():
    x = np.arange(16) * 0.5
    on_host = figures_of(Layout(x)).peak
    for peak in (pattern.psl(x), pattern.lattice_psl(np.ones(16, bool)), on_host):
        assert peak.psl_db == pytest.approx(-13.1468, abs=1e-4)
        assert peak.beam_field == pytest.approx(16)
        np.testing.assert_allclose(peak.edge_u, [-0.125, 0.125], atol=2e-4)
        lobe = reference.power(x, np.ones(16), peak.psl_u.item()) / 256
        assert 10 * np.log10(lobe) == pytest.approx(-13.1468, abs=1e-4)


@pytest.mark.slow
@given(seeds, st.none() | st.floats(0.01, 0.6))
def test_free_positions_match_the_reference(seed, edge):
    x, weights, beam_u = steered(seed)
    truth = reference.true_psl_db(x, weights, edge, beam_u, 0.25)
    options = {"beam_u": beam_u, "element": parse_element("cos:0.25")}
    peak = pattern.psl(x, weights, aperture=20, main_lobe_u=edge, **options)
    assert peak.psl_db.dtype == np.float32
    assert peak.psl_db == pytest.approx(truth, abs=0.002)
    assert figures_of(Layout(x, weights), edge, **options).psl_db == pytest.approx(truth, abs=1e-4)


@given(seeds, st.floats(0.01, 0.9))
def test_a_lattice_matches_the_reference(seed, edge):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0, 1, 37) * np.exp(1j * rng.normal(0, 0.3, 37))
    truth = reference.true_psl_db(np.arange(37) * 0.97, weights, edge)
    level = pattern.lattice_psl(weights, spacing=0.97, main_lobe_u=edge).psl_db
    assert level == pytest.approx(truth, abs=0.002)


@settings(max_examples=40)
@given(
    seeds,
    st.floats(0.1, 1.6),
    st.none() | st.floats(0.02, 0.5),
    st.sampled_from([0, 20, 60]),
    st.sampled_from([0, 0.1, 2, 30]),
)
def test_a_scan_is_the_worst_of_really_steered_beams(seed, spacing, edge, scan_deg, exponent):
    x = np.flatnonzero(np.random.default_rng(seed).random(30) < 0.7) * spacing
    if exponent == 30:
        scan_deg = 0
    element = parse_element(f"cos:{exponent}")
    peak = figures_of(Layout(x), edge, scan_band=ScanBand(scan_deg), element=element)
    truth = reference.worst_psl_db(x, edge, scan_deg, exponent=exponent, beams=3)
    assert peak.psl_db == pytest.approx(truth, abs=0.001)


@pytest.mark.parametrize("exponent", [0, 1.5])
def test_a_bandwidth_is_the_worst_of_its_frequencies(exponent):
    x = np.flatnonzero(np.random.default_rng(1).random(60) < 0.6) * 0.62
    element = parse_element(f"cos:{exponent}")
    level = figures_of(Layout(x), 0.1, scan_band=ScanBand(30, 0.16), element=element).psl_db
    ratios = np.linspace(0.92, 1.08, 9)
    assert level == pytest.approx(reference.worst_psl_db(x, 0.1, 30, ratios, exponent, 2), abs=0.01)
    assert level > reference.worst_psl_db(x, 0.1, 30, [1.0], exponent, 2) + 0.02


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:This window")
@pytest.mark.parametrize("depth_db", [10, 60, 100])
def test_a_chebyshev_taper_has_its_design_level(depth_db):
    weights = windows.chebwin(64, depth_db)
    assert figures_of(Layout(np.arange(64) / 2, weights)).psl_db == pytest.approx(
        -depth_db, abs=1e-4
    )
    with jax.enable_x64(True):
        assert float(pattern.lattice_psl(weights).psl_db) == pytest.approx(-depth_db, abs=1e-4)
    if depth_db <= 60:
        assert pattern.lattice_psl(weights).psl_db == pytest.approx(-depth_db, abs=0.01)


@pytest.mark.parametrize("positions", [[0.0, 0.0], [0.0, 0.5], [0.0, 0.3]])
def test_no_side_lobe_is_minus_infinity(positions):
    assert pattern.psl(np.array(positions)).psl_db == -np.inf
    assert figures_of(Layout(positions)).psl_db == -np.inf


def test_rounding_noise_is_no_side_lobe():
    peak = figures_of(Layout(np.arange(21) / 2, binom(20, np.arange(21)))).peak
    assert (peak.psl_db, *peak.edge_u) == (-np.inf, -1, 1)


def test_an_endfire_beam_peaks_on_the_rim():
    x = np.arange(16) / 4
    peak = figures_of(Layout(x, np.exp(-2j * np.pi * x)), beam_u=1.0).peak
    assert (peak.psl_db, *peak.beam_u) == pytest.approx((-13.1468, 1), abs=1e-4)


def test_the_region_is_closed():
    x = np.arange(16) * 0.5
    assert figures_of(Layout(x), 1.5).psl_db == -np.inf
    on_the_flank = 10 * np.log10(reference.power(x, np.ones(16), 0.03) / 256)
    assert figures_of(Layout(x), 0.03).psl_db == pytest.approx(on_the_flank, abs=1e-9)
    on_the_rim = 10 * np.log10(reference.power(x * 1.96, np.ones(16), 1.0) / 256)
    assert figures_of(Layout(x * 1.96)).psl_db == pytest.approx(on_the_rim, abs=1e-9)


@pytest.mark.slow
def test_float32_holds_on_a_long_aperture_far_from_the_origin():
    x = (np.random.default_rng(2).uniform(0, 10_000, 40) + 30_000).astype(np.float32)
    truth = figures_of(Layout(x), 0.9).psl_db
    assert pattern.psl(x, main_lobe_u=0.9).psl_db == pytest.approx(truth, abs=0.002)
    u = np.float32([0.77, 0.999])
    exact = np.exp(2j * np.pi * np.outer(u.astype(float), x.astype(float))).sum(1)
    np.testing.assert_allclose(pattern.array_factor(x, None, u), exact, atol=5e-5)


@pytest.mark.slow
def test_float32_holds_on_a_lattice_past_the_int32_limit():
    mask = np.random.default_rng(3).random(100_003) < 0.5
    truth = figures_of(Layout(np.flatnonzero(mask) * 0.5), 0.3).psl_db
    level = pattern.lattice_psl(mask, main_lobe_u=0.3, oversample=10).psl_db
    assert level == pytest.approx(truth, abs=0.005)


@pytest.mark.parametrize("size", [7, 46_349, 1_000_003, 33_554_393])
def test_lattice_turns_do_not_overflow(size):
    slot, index = np.random.default_rng(size).integers(0, size, (2, 64))
    slot[0] = index[0] = size - 1
    turns = jax.jit(lattice_turns, static_argnums=2)(slot, index, size)
    np.testing.assert_array_equal(turns, slot * index % size)


@pytest.mark.parametrize(("dtype", "error"), [(np.float32, 3e-7), (np.float64, 4e-15)])
def test_cos_sin(dtype, error):
    turn = np.linspace(-2, 2, 4001).astype(dtype)
    with jax.enable_x64(dtype == np.float64):
        cos, sin = map(np.asarray, jax.jit(cos_sin)(turn))
    np.testing.assert_allclose(cos + 1j * sin, np.exp(2j * np.pi * turn.astype(float)), atol=error)


def test_array_factors_follow_the_sign_convention():
    x = np.arange(8) * 0.5
    step_minus_90 = np.exp(-0.5j * np.pi * np.arange(8))
    assert abs(pattern.array_factor(x, step_minus_90, 0.5)) == pytest.approx(8)
    assert abs(pattern.lattice_array_factor(step_minus_90, 16)[4]) == pytest.approx(8)
    rng = np.random.default_rng(4)
    places, directions = rng.uniform(-3, 3, (8, 2)), rng.uniform(-1, 1, (5, 2))
    exact = np.exp(2j * np.pi * directions @ places.T) @ step_minus_90
    fast = jax.jit(pattern.array_factor)(places, step_minus_90, directions)
    np.testing.assert_allclose(fast, exact, atol=2e-5)


@pytest.mark.slow
def test_gradients_under_jit_and_vmap_match_finite_differences():
    x, weights, beam_u = steered(5)
    direction = np.random.default_rng(6).normal(size=(2, x.size))

    def level(x, amplitude):
        options = {"aperture": 21, "main_lobe_u": 0.1, "beam_u": beam_u, "element": "cos:1"}
        return pattern.psl(x, weights * amplitude, **options).psl_db

    by_x, by_amplitude = jax.jit(jax.vmap(jax.grad(level, (0, 1))))(x[None], np.ones((1, x.size)))
    up, down = (
        reference.true_psl_db(
            x + h * direction[0], weights * (1 + h * direction[1]), 0.1, beam_u, 1
        )
        for h in (1e-5, -1e-5)
    )
    slope = by_x[0] @ direction[0] + by_amplitude[0] @ direction[1]
    assert slope == pytest.approx((up - down) / 2e-5, rel=0.02)


def test_input_with_no_true_answer_gives_nan():
    x = np.arange(16) * 0.5
    assert np.isnan(pattern.psl(x * 3, aperture=7.5).psl_db)
    assert np.isnan(pattern.psl(x, np.zeros(16)).psl_db)
    assert pattern.psl(x, np.full(16, 1e-30)).psl_db == pytest.approx(-13.1468, abs=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jax.jit(pattern.psl)(jnp.ones(3)), "need `aperture`"),
        (lambda: pattern.psl(np.ones((2, 3))), "use jax.vmap"),
        (lambda: pattern.psl(np.ones(3), np.ones(4)), "one weight for each"),
        (lambda: pattern.psl(np.array([0, 1e9])), "past the limit"),
        (lambda: pattern.lattice_psl(np.ones(3), spacing=0), "greater than 0"),
        (lambda: pattern.lattice_psl(np.ones(3), scan_deg=91), "past 90"),
        (lambda: pattern.lattice_psl(np.ones(3), element="cos:-1"), "at least 0"),
        (lambda: Layout([0, np.nan]), "element 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.slow
def test_kernels_lower_for_cuda(check_cuda):
    x, weights = np.arange(8, dtype=np.float32), np.ones(8, np.complex64)
    wide = {"scan_deg": 20, "bandwidth": 0.1, "element": "cos:1", "beam_u": 0.1}
    check_cuda(pattern.array_factor, x, weights, x)
    check_cuda(functools.partial(pattern.lattice_array_factor, size=16), weights)
    check_cuda(functools.partial(pattern.psl, aperture=7, **wide), x, weights)
    check_cuda(functools.partial(pattern.lattice_psl, main_lobe_u=0.2), x)
