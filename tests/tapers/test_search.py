import functools
import itertools

import numpy as np
import pytest
from scipy import special

import jaxarray
from jaxarray import InputError, taper_search
from jaxarray._jobs.tapers import search
from jaxarray._jobs.tapers.products import count_products, list_products
from jaxarray._jobs.tapers.weights import uniform_products
from jaxarray._model.scan_band import ScanBand
from tests import reference

SLOTS = 13


def every_product(slots, factors, max_stride):
    arrays = [
        np.tile(np.eye(stride)[0], count)[: (count - 1) * stride + 1]
        for stride in range(1, max_stride + 1)
        for count in range(2, (slots - 1) // stride + 2)
    ]
    return [
        tuple(functools.reduce(np.convolve, chosen))
        for used in range(1, factors + 1)
        for chosen in itertools.combinations_with_replacement(arrays, used)
        if sum(array.size - 1 for array in chosen) == slots - 1
    ]


@pytest.mark.parametrize("size", [(2, 3, 1), (13, 3, 12), (12, 4, 3), (9, 1, 8)])
def test_each_product_is_listed_once(size):
    expected = every_product(*size)
    assert count_products(*size) == len(expected)
    assert sorted(map(tuple, uniform_products(*list_products(*size), size[0]))) == sorted(expected)


@pytest.mark.slow
def test_the_front_is_the_one_that_brute_force_finds():
    x = np.arange(SLOTS) * 0.5
    products = [w for w in {*every_product(SLOTS, 3, SLOTS - 1)} if len({*w} - {0}) <= 5]
    mutual = special.hyp0f1(2.5, -((np.pi * (x[:, None] - x)) ** 2)) / 6
    costs = np.array(
        [
            (
                reference.true_psl_db(x, w, exponent=1),
                -(sum(w) ** 2) / (w @ mutual @ w),
                len({*w} - {0}),
            )
            for w in products
        ]
    ).round(5)
    front = {tuple(c) for c in costs if not ((costs <= c).all(1) & (costs < c).any(1)).any()}
    result = taper_search(SLOTS, max_levels=5, element="cos:1")
    found = np.column_stack([result.psl_db, -result.directivity, result.levels])
    assert result.searched == len(products)
    np.testing.assert_allclose(sorted(map(tuple, found)), sorted(front), atol=1e-4)


@pytest.mark.slow
def test_the_command_names_tapers_that_can_be_built_again(cli, tmp_path):
    saved, picture = tmp_path / "a.json", tmp_path / "a.svg"
    setting = ("--element", "cos:1", "--json")
    files = ("--out", saved, "--plot", picture)
    printed = cli("taper-search", SLOTS, "--max-levels", 5, *setting, *files).json
    assert {1, 2} <= {row["levels"] for row in printed["front"]} <= {1, 2, 3, 4, 5}
    for row in printed["front"]:
        built = cli("taper", "hybrid", row["factors"], *setting).json
        for name in ("psl_db", "directivity", "levels"):
            assert built[name] == pytest.approx(row[name], rel=1e-4)
    assert jaxarray.load(saved).to_json() == printed
    assert "amplitude levels" in picture.read_text()
    assert "count:stride" in str(jaxarray.load(saved))


def test_the_size_limit(monkeypatch):
    with pytest.raises(InputError, match="fewer factors"):
        taper_search(1000, factors=6)
    with pytest.raises(InputError, match="at least 2"):
        taper_search(1)
    monkeypatch.setattr(search, "MAX_WEIGHTS", SLOTS * count_products(SLOTS, 3, 2))
    assert search._stride_within_limit(SLOTS, 3, None) == 2


def test_the_kernel_lowers_for_cuda(check_cuda):
    kernel = functools.partial(search.level_db, spacing=0.5, scan_band=ScanBand(), element=None)
    check_cuda(kernel, np.ones(SLOTS, np.float32), None)
