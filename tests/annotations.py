"""A pytest plugin that checks the array shapes in annotations, in the `checked_packages`.

A function's arguments and result are checked together, so an axis's name has one size in all of
them. So are the fields of a dataclass or an Equinox module, once it is built. Annotations without
a shape are left to mypy.

jaxtyping's own import hook checks arguments before the call. A user's bad input would then never
reach the `InputError` that the tests look for, so this one checks when the call has returned.
"""

import ast
import collections.abc
import dataclasses
import functools
import importlib.machinery
import inspect
import sys
import typing

import jaxtyping
from beartype import BeartypeConf
from beartype.door import is_bearable

# By default beartype looks at a random item of a list, and a failure would come and go.
_REPEATABLE = BeartypeConf(is_random=False, is_pep484_tower=True)
_DECORATOR = "__checked__"


class ShapeAnnotationError(BaseException):
    """A value contradicts its annotation. No `except Exception` in the source can hide this."""


def pytest_addoption(parser):
    parser.addini("checked_packages", "packages whose shape annotations are checked", "linelist")


def pytest_load_initial_conftests(early_config):
    sys.meta_path.insert(0, CheckingFinder(early_config.getini("checked_packages")))


class CheckingFinder:
    """Imports some packages with `checked` on each of their functions and classes."""

    def __init__(self, packages):
        if early := [name for name in packages if name in sys.modules]:
            raise RuntimeError(f"{early} cannot be checked, since they are imported already.")
        self.prefixes = tuple(f"{name}." for name in packages)

    def find_spec(self, name, path=None, target=None):
        if not f"{name}.".startswith(self.prefixes):
            return None
        spec = importlib.machinery.PathFinder.find_spec(name, path, target)
        if spec is not None and spec.loader is not None:
            spec.loader = _CheckingLoader(name, spec.origin)
        return spec


class _CheckingLoader(importlib.machinery.SourceFileLoader):
    def exec_module(self, module):
        # This goes round `__pycache__`, which other processes read.
        tree = ast.parse(self.get_data(self.path))
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                # A function is checked inside its `jit` or `custom_jvp`, a class after `dataclass`.
                place = 0 if isinstance(node, ast.ClassDef) else len(node.decorator_list)
                name = ast.copy_location(ast.Name(_DECORATOR, ast.Load()), node)
                node.decorator_list.insert(place, name)
        setattr(module, _DECORATOR, checked)
        exec(compile(tree, self.path, "exec", dont_inherit=True), vars(module))


def checked(target):
    """Return the function or class, made to raise `ShapeAnnotationError`."""
    return _checked_class(target) if inspect.isclass(target) else _checked_function(target)


def _checked_function(function):
    hints = {name: hint for name, hint in function.__annotations__.items() if _has_shape(hint)}
    if not hints:
        return function
    signature = inspect.signature(function)

    @functools.wraps(function)
    def call(*args, **kwargs):
        __tracebackhide__ = True
        result = function(*args, **kwargs)
        values = []
        for name, value in signature.bind(*args, **kwargs).arguments.items():
            kind = signature.parameters[name].kind
            items = value.values() if kind is inspect.Parameter.VAR_KEYWORD else [value]
            items = value if kind is inspect.Parameter.VAR_POSITIONAL else items
            values += [(name, item) for item in items]
        _check(function, hints, [*values, ("return", result)])
        return result

    return call


def _checked_class(cls):
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    # Equinox applies a converter only after `__init__`.
    hints = {f.name: f.type for f in fields if _has_shape(f.type) and "converter" not in f.metadata}
    if not hints:
        return cls
    initialise = cls.__init__

    @functools.wraps(initialise)
    def __init__(self, *args, **kwargs):
        __tracebackhide__ = True
        initialise(self, *args, **kwargs)
        _check(cls, hints, [(name, getattr(self, name)) for name in hints if hasattr(self, name)])

    cls.__init__ = __init__
    return cls


def _has_shape(hint):
    if isinstance(hint, str):
        # Within a quoted annotation, only a shape needs quotes of its own.
        return "'" in hint or '"' in hint
    if typing.get_origin(hint) in (collections.abc.Callable, typing.Literal):
        return False
    if inspect.isclass(hint) and issubclass(hint, jaxtyping.AbstractArray):
        return True
    return any(map(_has_shape, typing.get_args(hint)))


def _check(owner, hints, values):
    __tracebackhide__ = True
    values = [(name, value) for name, value in values if name in hints]
    with jaxtyping.jaxtyped("context"):
        for name, value in values:
            hint = hints[name]
            if isinstance(hint, str):
                hint = eval(hint, vars(sys.modules[owner.__module__]))
            if not is_bearable(value, hint, conf=_REPEATABLE):
                given = ", ".join(f"{name}: {_describe(value)}" for name, value in values)
                raise ShapeAnnotationError(
                    f"In {owner.__module__}.{owner.__qualname__}, `{name}` is not a {hint}. "
                    f"The values are {given}."
                )


def _describe(value):
    if isinstance(value, tuple | list):
        return f"({', '.join(map(_describe, value[:8]))})"
    layout = f" {value.dtype}{list(value.shape)}" if hasattr(value, "dtype") else ""
    return type(value).__name__ + layout
