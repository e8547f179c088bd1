"""The planar search, on the host and as kernels, against a reference that shares no code."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import windows

from jaxarray import InputError, Layout
from jaxarray._kernels.plane.levels import planar_lattice_psl, planar_psl
from jaxarray._model.main_lobe import parse_main_lobe
from jaxarray._model.region import Region
from jaxarray._model.scan_band import ScanBand
from jaxarray.pattern import Cosine
from tests import reference_planar as reference
from tests.measured import figures_of, subarray_figures
from tests.reference import true_psl_db

# Compiling is most of a kernel test's time, and the machine code need not be fast.
quick_jit = functools.partial(jax.jit, compiler_options={"xla_backend_optimization_level": 0})

seeds = st.integers(0, 2**32 - 1)
exponents = st.sampled_from([0, 0.05, 0.25, 2])


def lattice(weights, spacing=0.5):
    return Layout(np.argwhere(np.ones(weights.shape)) * spacing, weights.ravel())


def scattered(seed, count=30):
    """A tilted patch of elements with rough weights, and the beam that they point at."""
    rng = np.random.default_rng(seed)
    turned = (rng.random((count, 2)) * rng.uniform(2, 6, 2)) @ [1, 1j] * np.exp(3j * rng.random())
    positions, beam = np.stack([turned.real, turned.imag], axis=1), rng.uniform(-0.6, 0.6, 2)
    phases = -2 * np.pi * positions @ beam + 0.2 * rng.normal(size=count)
    return positions, rng.uniform(0.3, 1, count) * np.exp(1j * phases), beam


@given(seeds, exponents, st.sampled_from([None, 0.1, 0.5]))
def test_free_positions_with_a_steered_beam(seed, exponent, radius):
    positions, weights, beam = scattered(seed)
    element = Cosine(exponent) if exponent else None
    found = figures_of(Layout(positions, weights), radius, element=element, beam_u=beam)
    outline = radius and reference.disc(radius)
    true = reference.true_lobe(positions, weights, outline, beam, reference.cosine(exponent))
    assert found.psl_db == pytest.approx(true.psl_db, abs=0.002)


@given(seeds, exponents, st.sampled_from(["envelope", "first-null", "u=0.3"]))
def test_masks_under_each_rule(seed, exponent, rule):
    rng = np.random.default_rng(seed)
    mask, spacing = rng.random(rng.integers(4, 13, 2)) < 0.6, tuple(rng.uniform(0.4, 0.9, 2))
    mask[0, 0], mask[1, 1], mask[2, 0], mask[0, 1] = True, True, True, False
    element = Cosine(exponent) if exponent else None
    level_db = subarray_figures(mask, spacing, parse_main_lobe(rule), ScanBand(), element).psl_db
    true = reference.mask_lobe(mask, spacing, rule, reference.cosine(exponent))
    assert level_db == pytest.approx(true.psl_db, abs=0.002)


def test_a_mask_reports_its_peak_its_region_and_its_near_in_lobe():
    mask, spacing = np.random.default_rng(0).random((8, 11)) < 0.6, (0.5, 0.6)
    figures = subarray_figures(mask, spacing, parse_main_lobe("envelope"), ScanBand(), None)
    ratio = mask.sum() / np.abs(np.fft.fft2(mask)).ravel()[1:].max()
    true = reference.mask_lobe(mask, spacing, "envelope")
    assert np.abs(figures.psl_u) == pytest.approx(np.abs(true.uv), abs=1e-3)
    assert figures.main_lobe_u == pytest.approx((ratio / (np.pi * 4), ratio / (np.pi * 6.6)))
    beam_only = reference.true_lobe(np.argwhere(mask) * spacing)
    assert figures.first_null_psl_db == pytest.approx(beam_only.psl_db, abs=0.002)


@pytest.mark.parametrize(
    ("spacing", "radius", "place"), [(0.5, None, "inside"), (0.93, None, "rim"), (0.5, 0.1, "edge")]
)
def test_a_peak_inside_on_the_rim_and_on_the_edge(spacing, radius, place):
    layout = lattice(np.ones((7, 9)), spacing)
    true = reference.true_lobe(layout.positions, None, radius and reference.disc(radius))
    assert true.place == place
    assert figures_of(layout, radius).psl_db == pytest.approx(true.psl_db, abs=0.001)


def test_a_peak_in_the_corner_where_the_edge_meets_the_rim():
    # An endfire beam, and a strip left out: the pattern rises toward the beam along both bounds.
    positions, half_u = lattice(np.ones((4, 2)), (0.5, 0.2)).positions, 0.3
    narrow, rim_v = Layout(positions, np.exp(-2j * np.pi * positions[:, 1])), np.sqrt(1 - half_u**2)
    found = figures_of(narrow, Region(half_u, 3.0, 3 * half_u), beam_u=(0, 1))
    corner = abs(np.exp(2j * np.pi * narrow.positions @ [half_u, rim_v]) @ narrow.weights) / 8
    assert np.abs(found.psl_u) == pytest.approx([half_u, rim_v], abs=1e-4)
    assert found.psl_db == pytest.approx(20 * np.log10(corner), abs=0.001)


@pytest.mark.parametrize(
    "taper", [windows.chebwin(6, 100), windows.chebwin(24, 100), windows.kaiser(40, 13)]
)
def test_deep_tapers_far_from_the_origin(taper):
    square = lattice(np.outer(taper, taper))
    found = figures_of(Layout(square.positions + 1e5, square.weights))
    assert found.psl_db == pytest.approx(true_psl_db(np.arange(taper.size) / 2, taper), abs=0.002)


def test_a_narrow_ring_lobe_beside_the_beam():
    axis = (np.arange(20) - 9.5) / 10.5
    inside = 1 - axis[:, None] ** 2 - axis**2
    layout = lattice(np.i0(10 * np.sqrt(np.maximum(inside, 0))) * (inside > 0))
    true = reference.true_lobe(layout.positions, layout.weights)
    assert true.psl_db < -65
    assert figures_of(layout).psl_db == pytest.approx(true.psl_db, abs=0.002)


def test_an_aperture_of_many_tiles_finds_a_lobe_in_any_of_them():
    # A weak second beam, far from the first, stands above the taper's own lobes.
    taper, x = windows.kaiser(150, 9), np.arange(150) / 2
    weak = 0.01 * np.exp(-2j * np.pi * (x[:, None] * -0.61 + x * 0.72))
    found = figures_of(lattice(np.outer(taper, taper) * (1 + weak)))
    assert found.psl_db == pytest.approx(-40, abs=0.01)
    assert found.peak.psl_u == pytest.approx([-0.61, 0.72], abs=1e-4)


@pytest.mark.parametrize(
    ("exponent", "scan_deg", "bandwidth", "radius"),
    [(0, 45, 0.1, 0.4), (1.5, 40, 0, 0.4), (3, 30, 0.2, None), (2, 0, 0.3, 0.3)],
)
def test_coverage_is_the_worst_of_really_steered_beams(exponent, scan_deg, bandwidth, radius):
    positions = np.argwhere(np.random.default_rng(0).random((5, 12)) < 0.7) * 0.55
    scan_band, element = ScanBand(scan_deg, bandwidth), Cosine(exponent) if exponent else None
    found = figures_of(Layout(positions), radius, scan_band=scan_band, element=element)
    opposite = np.arctan2(*found.peak.psl_u[::-1]) + np.pi
    bearings = opposite + np.array([0, -0.03, 0.03, 1, 2] if scan_deg else [0])
    true_db = max(
        reference.steered_lobe(
            positions,
            lambda ratio: radius and reference.disc(radius / ratio),
            scan_band.scan_u * np.array([np.cos(bearing), np.sin(bearing)]),
            ratio,
            reference.cosine(exponent),
        ).psl_db
        for bearing in bearings
        for ratio in {1 - bandwidth / 2, 1 + bandwidth / 2}
    )
    assert found.psl_db == pytest.approx(true_db, abs=0.01)


def test_an_element_with_no_known_shape_gives_what_a_cosine_does():
    class Unknown(Cosine):
        bell_shaped = False

    layout, scan_band = Layout(scattered(1)[0]), ScanBand(30)
    levels = [
        figures_of(layout, 0.3, scan_band=scan_band, element=kind(1.5)).psl_db
        for kind in (Cosine, Unknown)
    ]
    assert levels[1] == pytest.approx(levels[0], abs=0.005)


@settings(max_examples=6)
@given(seeds)
def test_moving_turning_reordering_and_rescaling_change_nothing(seed):
    positions, weights, beam = scattered(seed, 12)
    turn = np.array([[0.6, 0.8], [0.8, -0.6]])
    moved = Layout((positions @ turn + [300, -70])[::-1], weights[::-1] * 1e-9j)
    before = figures_of(Layout(positions, weights), beam_u=beam)
    after = figures_of(moved, beam_u=beam @ turn)
    assert after.psl_db == pytest.approx(before.psl_db, abs=0.002)
    assert after.peak.beam_field == pytest.approx(before.peak.beam_field)


def test_a_slanted_line_has_a_fan_beam_and_the_level_of_a_line():
    slanted = Layout(np.arange(16)[:, None] * [0.3, 0.4])
    assert figures_of(slanted).psl_db == pytest.approx(-13.1468, abs=0.001)


@pytest.mark.parametrize("shape", [(1, 1), (2, 2)])
def test_no_side_lobe_is_minus_infinity(shape):
    found = figures_of(lattice(np.ones(shape)))
    assert found.psl_db == -np.inf
    assert np.isnan(found.psl_u).all()


@pytest.mark.parametrize(
    ("spacing", "beam", "strongest"),
    [(0.4, (0.3, -0.5), (0.3, -0.5)), (0.4, (0.6, 0.8), (0.6, 0.8)), (1, (0.6, 0.8), (-0.4, -0.2))],
)
def test_the_strongest_direction_is_the_lobe_nearest_broadside(spacing, beam, strongest):
    positions = lattice(np.ones((8, 8)), spacing).positions
    layout = Layout(positions, np.exp(-2j * np.pi * positions @ beam))
    assert figures_of(layout, beam_u=None).beam_u == pytest.approx(strongest, abs=1e-5)


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        (Layout([[0, 0], [1, 1]], [0, 0]), "every weight is zero"),
        (Layout([[0, 0], [9e3, 9e3]]), "past the limit"),
        (Layout(np.random.default_rng(0).random((50_000, 2)) * 900), "past the limit"),
    ],
)
def test_the_host_refuses(layout, cause):
    with pytest.raises(InputError, match=cause):
        _ = figures_of(layout).peak


@pytest.mark.slow
def test_the_lattice_kernel_under_vmap_and_grad():
    rng = np.random.default_rng(0)
    weights = np.float32(rng.uniform(0.2, 1, (4, 7, 10)))
    weights[3] = 0

    def level_db(weights):
        return planar_lattice_psl(weights, spacing=(0.7, 0.5)).psl_db

    def true_db(weights):
        return reference.true_lobe(lattice(weights, (0.7, 0.5)).positions, weights.ravel()).psl_db

    levels, slopes = quick_jit(jax.vmap(jax.value_and_grad(level_db)))(weights)
    assert levels.dtype == jnp.float32
    assert levels[:3] == pytest.approx([true_db(one) for one in weights[:3]], abs=0.002)
    assert np.isnan(levels[3])
    way = 1e-3 * rng.normal(size=(7, 10))
    change = (true_db(weights[0] + way) - true_db(weights[0] - way)) / 2
    assert np.sum(slopes[0] * way) == pytest.approx(change, rel=0.01)


@pytest.mark.slow
def test_the_free_kernel_with_traced_beam_and_radius():
    kernel = quick_jit(functools.partial(planar_psl, aperture=9, element="cos:0.25"))
    for seed, radius in enumerate([0.1, 0.3, 0.6]):
        positions, weights, beam = scattered(seed)
        given = np.float32(positions + 40), np.complex64(weights)
        found = kernel(*given, main_lobe_u=np.float32(radius), beam_uv=np.float32(beam))
        outline, element = reference.disc(radius), reference.cosine(0.25)
        true = reference.true_lobe(positions, weights, outline, beam, element)
        assert found.psl_db == pytest.approx(true.psl_db, abs=0.002)
        assert found.psl_uv == pytest.approx(true.uv, abs=0.005)
    too_large = kernel(
        9 * given[0], given[1], main_lobe_u=np.float32(0.1), beam_uv=np.float32(beam)
    )
    assert np.isnan(too_large.psl_db)


@pytest.mark.slow
def test_the_kernels_lower_for_cuda(check_cuda):
    positions, weights, beam = scattered(0)
    options = {"element": "cos:2", "bandwidth": 0.1}
    check_cuda(
        lambda x, w, b: planar_psl(x, w, aperture=9, beam_uv=b, **options),
        *(np.float32(positions), np.complex64(weights), np.float32(beam)),
    )
    check_cuda(
        functools.partial(planar_lattice_psl, main_lobe_u=0.2, scan_deg=30, **options),
        np.ones((5, 6), np.float32),
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: planar_psl(np.ones(4)), r"not \(n, 2\)"),
        (lambda: planar_psl(np.ones((4, 2)), beam_uv=0.3), "one pair"),
        (lambda: jax.jit(planar_psl)(np.ones((4, 2))), "need `aperture`"),
        (lambda: planar_lattice_psl(np.ones(4)), r"not \(P, Q\)"),
        (lambda: planar_lattice_psl(np.ones((4, 4)), spacing=(1, 0)), "greater than 0"),
        (lambda: planar_lattice_psl(np.ones((4, 4)), spacing=(1, 1, 1)), "3 values"),
        (lambda: planar_lattice_psl(np.ones((4, 4)), spacing=1e4), "past the limit"),
    ],
)
def test_the_kernels_refuse(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
