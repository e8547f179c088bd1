"""Checks the package's jaxtyping annotations on every call that a test makes.

Only dtypes and shapes are checked, so NumPy arrays, JAX arrays and tracers pass alike, and anything
that is no array is left alone. A call is checked after it returns, so that bad input still raises
the package's own error. With JAXARRAY_SHAPE_LOG=FILE, violations are appended there and not raised.
"""

import ast
import functools
import inspect
import os
import sys
import types
import typing
from importlib.machinery import PathFinder, SourceFileLoader
from pathlib import Path

import jax
import numpy as np
from jaxtyping import AbstractArray, AnnotationError, jaxtyped

LOG_SWITCH = "JAXARRAY_SHAPE_LOG"
_ARRAYS = (np.ndarray, np.generic, jax.Array, jax.core.Tracer)


class ShapeError(AssertionError):
    """An array does not have the dtype or the shape that its annotation states."""


def install():
    """Put `checked` on each function and method of the package, as its modules are imported."""
    assert "jaxarray" not in sys.modules, "the checks must be installed before jaxarray is imported"
    sys.meta_path.insert(0, _Finder)


def checked(function):
    """The function with its array annotations checked, or as it is if it has none."""
    specs = {name: spec for name, hint in function.__annotations__.items() if (spec := _spec(hint))}
    if not specs:
        return function
    parameters = inspect.signature(function).parameters.values()
    positional = [one.name for one in parameters if one.kind <= one.POSITIONAL_OR_KEYWORD]
    seen = set()

    @functools.wraps(function)
    def wrapper(*args, **kwargs):
        result = function(*args, **kwargs)
        given = dict(zip(positional, args, strict=False), **kwargs) | {"return": result}
        arrays = tuple(
            array for name, spec in specs.items() for array in _arrays(name, spec, given.get(name))
        )
        if arrays not in seen:
            if problem := _mismatch(arrays):
                _report(f"{function.__module__}.{function.__qualname__}: {problem}")
            seen.add(arrays)
        return result

    return wrapper


def _spec(hint):
    """A hint's array types: a tuple of alternatives, or for a tuple a list of its items' specs."""
    if isinstance(hint, type) and issubclass(hint, AbstractArray):
        return (hint.dtype[typing.Any, hint.dim_str],)
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is tuple:
        items = [_spec(part) for part in parts]
        return items if any(items) else ()
    if origin in (typing.Union, types.UnionType):
        specs = [spec for spec in map(_spec, parts) if spec]
        kinds = {kind: None for spec in specs if isinstance(spec, tuple) for kind in spec}
        return tuple(kinds) or (specs[0] if len(specs) == 1 else ())
    return ()


def _arrays(name, spec, value):
    if isinstance(spec, list):
        if isinstance(value, tuple):
            for place, (item, part) in enumerate(zip(spec, value, strict=False)):
                yield from _arrays(f"{name}[{place}]", item, part)
    elif spec and isinstance(value, _ARRAYS):
        yield name, spec, value.shape, value.dtype


def _mismatch(arrays):
    """The first array that fits no annotation of its own, with axes bound across the call."""
    with jaxtyped("context"):
        # A formula such as "runs+1" may name an axis that a later array binds, so go round twice.
        for name, kinds, shape, dtype in arrays * 2:
            array = types.SimpleNamespace(shape=shape, dtype=dtype)
            try:
                if any(isinstance(array, kind) for kind in kinds):
                    continue
            except AnnotationError:
                continue
            wanted = " or ".join(f'{kind.dtype.__name__} "{kind.dim_str}"' for kind in kinds)
            call = ", ".join(f"{name} {dtype}{list(shape)}" for name, _, shape, dtype in arrays)
            return f"{name} is not {wanted}; the call had {call}"
    return None


def _report(message):
    if not (log := os.environ.get(LOG_SWITCH)):
        raise ShapeError(message)
    with Path(log).open("a", encoding="utf-8") as file:
        file.write(message + "\n")


class _Finder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        if name.partition(".")[0] != "jaxarray":
            return None
        spec = PathFinder.find_spec(name, path, target)
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.origin)
        return spec


class _Loader(SourceFileLoader):
    """Makes `checked` the innermost decorator, so `jit` and every other name see one function."""

    def exec_module(self, module):
        tree = ast.parse(self.get_data(self.path), self.path)
        for node in tree.body:
            for member in node.body if isinstance(node, ast.ClassDef) else [node]:
                if isinstance(member, ast.FunctionDef):
                    name = ast.copy_location(ast.Name("__checked__", ast.Load()), member)
                    member.decorator_list.append(name)
        module.__checked__ = checked
        exec(compile(tree, self.path, "exec", dont_inherit=True), vars(module))
