"""Optimisers for any JAX function. They know nothing of antennas.

`minimize` runs a population method, `IWO` or `PSO`, over a box. `refine` follows the gradient with
any optax optimiser. Both are pure, so `jax.jit` compiles them and `jax.vmap` runs many trials or
many settings at once. A cost of NaN counts as plus infinity.
"""

from jaxarray.optimize._driver import advance as _advance
from jaxarray.optimize._driver import minimize
from jaxarray.optimize._iwo import IWO
from jaxarray.optimize._protocol import Optimizer, Solution
from jaxarray.optimize._pso import PSO
from jaxarray.optimize._refine import follow as _follow
from jaxarray.optimize._refine import refine

__all__ = ["IWO", "PSO", "Optimizer", "Solution", "minimize", "refine"]
