"""The tests' own check of jaxtyping annotations."""

import inspect
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jaxtyping import Float

from jaxarray import InputError, pattern
from jaxarray._backend.arrays import Values, highest_in_rows
from jaxarray._kernels.field.nufft import gridded_field
from tests.shapes import LOG_SWITCH, ShapeError, checked


@pytest.fixture(autouse=True)
def raising(monkeypatch):
    monkeypatch.delenv(LOG_SWITCH, raising=False)


@checked
def ends(
    x: Float[Values, " n"], scale: Float[Values, " n"] | None = None, drop: int = 1
) -> tuple[Float[Values, " n-1"], int]:
    return x[drop:], drop


@pytest.mark.parametrize("call", [ends, jax.jit(ends)], ids=["numpy", "traced"])
def test_ranks_dtypes_and_shared_axes_are_checked(call):
    call(np.ones(3), scale=np.ones(3))
    for wrong in [(np.ones((3, 3)),), (np.arange(3),), (np.ones(3), np.ones(4))]:
        with pytest.raises(ShapeError):
            call(*wrong)


def test_results_are_checked_and_plain_numbers_are_not():
    ends(np.ones(3), 2.0)
    with pytest.raises(ShapeError, match=r"return\[0\]"):
        ends(np.ones(3), drop=2)


def test_the_package_is_checked_after_its_own_errors():
    with pytest.raises(ShapeError, match="gridded_field: weights"):
        gridded_field(np.arange(4.0), np.ones(1), 0, 8, 0.1)
    with pytest.raises(InputError):
        pattern.psl(jnp.ones((2, 3)))


def test_a_checked_function_keeps_its_identity():
    assert highest_in_rows.__wrapped__.__qualname__ == highest_in_rows.__qualname__
    assert list(inspect.signature(highest_in_rows).parameters) == ["values", "count"]
    assert pickle.loads(pickle.dumps(highest_in_rows)) is highest_in_rows


def test_the_switch_lists_violations(monkeypatch, tmp_path):
    monkeypatch.setenv(LOG_SWITCH, str(tmp_path / "log"))
    ends(np.ones((5, 5)))
    ends(np.ones(5), np.ones(6))
    assert len((tmp_path / "log").read_text().splitlines()) == 2
