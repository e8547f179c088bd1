"""Pure kernels for array factors and true peak side-lobe levels.

They can be used under `jax.jit`, `jax.vmap` and `jax.grad`, and compute in the precision of their
input. They check shapes and static arguments only; the jobs check values.
"""

from jaxarray._kernels.field import array_factor, lattice_array_factor
from jaxarray._kernels.line import Peak, lattice_psl, psl
from jaxarray._kernels.plane import PlanarPeak, planar_lattice_psl, planar_psl
from jaxarray._model import Cosine, Element, Layout, Tabulated

__all__ = [
    "Cosine",
    "Element",
    "Layout",
    "Peak",
    "PlanarPeak",
    "Tabulated",
    "array_factor",
    "lattice_array_factor",
    "lattice_psl",
    "planar_lattice_psl",
    "planar_psl",
    "psl",
]
