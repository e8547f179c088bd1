import functools

import numpy as np
import pytest
from scipy.signal import windows

import jaxarray
from jaxarray import InputError, Layout, analyze
from jaxarray._jobs.analysis import batch
from jaxarray._kernels.line.peaks import plan_grid
from jaxarray._model.scan_band import ScanBand
from jaxarray.pattern import Cosine
from tests import reference

TOLERANCES = {
    "psl_db": 0.01,
    "first_null_psl_db": 0.01,
    "beam_u": 1e-4,
    "hpbw_deg": 0.005,
    "fnbw_deg": 0.01,
    "directivity": 0.01,
    "taper_efficiency": 1e-4,
    "isl_db": 0.01,
}


def lines(rows, steered):
    rng = np.random.default_rng(4)
    positions = np.cumsum(rng.uniform(0.2, 0.9, (rows, 24)), axis=1)
    beams = rng.uniform(-0.6, 0.6, rows) * steered
    weights = rng.uniform(0.2, 1, positions.shape) * np.exp(
        -2j * np.pi * positions * beams[:, None]
    )
    return positions, weights, beams


@pytest.fixture
def in_kernels(monkeypatch):
    def run(*arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(batch, "MOST_ON_HOST", 8)
            return analyze(*arguments, **options)

    return run


@pytest.mark.parametrize(
    ("steered", "half_width_u", "exponent"),
    [(False, None, 0), pytest.param(True, 0.2, 1, marks=pytest.mark.slow)],
    ids=str,
)
def test_the_kernel_agrees_with_the_reference_and_the_host(
    in_kernels, steered, half_width_u, exponent
):
    positions, weights, beams = lines(40, steered)
    rule = "first-null" if half_width_u is None else f"u={half_width_u}"
    options = {"main_lobe": rule, "element": f"cos:{exponent}"}
    fast = in_kernels(positions + 1e6, weights, **options)
    slow = analyze(positions, weights, **options)
    expected = [
        reference.true_psl_db(x, w, half_width_u, beam, exponent)
        for x, w, beam in zip(positions, weights, beams, strict=True)
    ]
    np.testing.assert_allclose(fast.psl_db, expected, atol=0.01)
    for name, tolerance in TOLERANCES.items():
        np.testing.assert_allclose(getattr(fast, name), getattr(slow, name), 0, tolerance, name)
    np.testing.assert_equal(fast.flags, slow.flags)


def test_a_shallow_minimum_between_samples_is_not_missed(in_kernels):
    positions, weights, _ = lines(40, False)
    x = (np.arange(24) - 11.5) / 2
    # Side beams that part from the main one by degrees, so the minimum between them is born.
    apart = np.linspace(0.176, 0.1795, 8)[:, None]
    positions[:8], weights[:8] = (
        x,
        windows.chebwin(24, 45) * (1 + 0.6 * np.cos(2 * np.pi * x * apart)),
    )
    slow = analyze(positions[:8], weights[:8]).psl_db
    assert np.ptp(slow) > 20
    np.testing.assert_allclose(in_kernels(positions, weights).psl_db[:8], slow, atol=0.01)


def test_low_levels_move_to_float64_by_themselves(in_kernels):
    positions, weights, _ = lines(40, False)
    levels = np.array([46, 70, 100, 120])
    positions[:4], weights[:4] = np.arange(24) / 2, [windows.chebwin(24, level) for level in levels]
    np.testing.assert_allclose(in_kernels(positions, weights).psl_db[:4], -levels, atol=0.002)


@pytest.mark.slow
def test_a_long_aperture_moves_to_float64_by_itself(in_kernels):
    positions, weights = np.random.default_rng(5).uniform(0, 10_000, (9, 24)), np.ones((9, 24))
    positions[0], weights[0] = np.arange(24) / 2, windows.chebwin(24, 100)
    result = in_kernels(positions, weights)
    assert result.psl_db[:2] == pytest.approx([-100, analyze(positions[1]).psl_db], abs=1e-4)


def test_layouts_of_different_sizes_and_their_flags(tmp_path):
    layouts = [Layout(np.arange(n) * d + 7) for n, d in ((16, 0.5), (2, 0.5), (9, 1.2))]
    result = analyze(layouts)
    assert result.elements.tolist() == [16, 2, 9]
    np.testing.assert_allclose(result.least_spacing, [0.5, 0.5, 1.2])
    np.testing.assert_allclose(result.psl_db, [-13.1468, -np.inf, 0], atol=1e-4)
    assert result.flags["grating_lobe"].tolist() == [False, False, True]
    assert "1 of 3 layouts have no side lobe; the first is layout 1" in str(result)
    jaxarray.save(result, tmp_path / "batch.json")
    assert jaxarray.load(tmp_path / "batch.json").to_json() == result.to_json()
    assert sum(bar.get_height() for bar in jaxarray.plot(result).axes[0].patches) == 2


def test_a_batch_of_planes():
    positions = np.random.default_rng(6).uniform(0, 4, (2, 20, 2))
    result, alone = analyze(positions), analyze(positions[1])
    assert result.hpbw_deg.shape == result.psl_u.shape == (2, 2)
    for name in TOLERANCES:
        np.testing.assert_allclose(getattr(result, name)[1], getattr(alone, name), atol=1e-6)
    assert "2 planes" in str(result)


def test_a_bad_row_is_named():
    positions, weights, _ = lines(5, False)
    with pytest.raises(InputError, match="are no batch"):
        analyze(positions, weights[:3])
    with pytest.raises(InputError, match="lines and planes"):
        analyze([Layout([0, 1]), Layout([[0, 1], [1, 0]])])
    weights[3] = 0
    with pytest.raises(InputError, match="layout 3 is zero"):
        analyze(positions, weights)
    positions[2, 7] = np.nan
    with pytest.raises(InputError, match="layout 2, element 7"):
        analyze(positions, weights)


@pytest.mark.slow
@pytest.mark.parametrize("element", [None, Cosine(1)], ids=str)
def test_the_kernel_lowers_for_cuda(check_cuda, element):
    grid = plan_grid(1 / 64, ScanBand(), element, real=False, steered=True)
    kernel = functools.partial(batch.read_line, grid=grid, scan_band=ScanBand(), element=element)
    line = np.zeros(8, np.float32), np.ones(8, np.complex64)
    check_cuda(kernel, line, (np.ones(grid.count, np.float32), None))


def test_a_bad_engine_is_named_before_a_batch_of_planes_starts():
    planes = np.random.default_rng(0).uniform(0, 3, (2, 5, 2))
    with pytest.raises(InputError, match="must be a jaxarray"):
        analyze(planes, engine="fast")
