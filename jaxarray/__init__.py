"""Design of antenna arrays that share one aperture, to the true peak side-lobe level.

Jobs such as `sweep` check their input and return a frozen result. The kernels behind them are in
`jaxarray.pattern` and the optimisers in `jaxarray.optimize`. Every other module is private.
"""

import types as _types

import lazy_loader

__version__ = "0.1.0"

# Names resolve on first use, from __init__.pyi, so that `jaxarray --help` does not import JAX.
_resolve, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from jaxarray._core import as_job, importing

    with importing:
        if name not in globals():
            value = _resolve(name)
            is_function = isinstance(value, _types.FunctionType)
            is_job = is_function and value.__module__.split(".")[1] in ("_jobs", "_sets")
            globals()[name] = as_job(value) if is_job else value
        return globals()[name]
