"""Keeping whole programs between processes, so that a later one need not even trace them.

JAX's own cache finds a program by its lowered text, and so spares only the compilation. Here a
program is found by everything that its trace depends on. A call that cannot be described in full,
such as one with a user's function, is left to `jit`. The store is off until `open_store`.

Entries are executables. With `jax.export` each run would still lower and hash every program.
"""

import contextlib
import dataclasses
import enum
import functools
import hashlib
import io
import math
import os
import pickle
import platform
import sys
import tempfile
import time
import types
import uuid
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import equinox as eqx
import jax
import jax.extend
import jaxlib
import numpy as np
from jax.experimental import serialize_executable

from .._memory import return_free_memory
from .tracing import is_concrete

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
# The source or the version of these is in every key, so a name stands for its definition.
_KNOWN_PACKAGES = ("builtins", "equinox", "jax", "jaxhodge", "numpy")
_PLAIN_TYPES = (type(None), bool, int, float, complex, str, bytes)
_LEAST_TIME = "jax_persistent_cache_min_compile_time_secs"
# XLA's older emitter compiles a third sooner, but its loops can take twice as long. Later releases
# of JAX may lack it.
_QUICK_COMPILATION: Any = (
    {"xla_cpu_use_fusion_emitters": False} if jax.__version__.startswith("0.10.") else None
)
# In seconds. A call that took this long has compiled, and the compiler's threads each hold on to
# what they freed. Over twenty grids that adds up to a quarter of the process.
_LEAST_COMPILATION = 0.5
_DIGEST_BYTES = hashlib.sha256().digest_size


class _Undescribed(Exception):
    """A value may affect a trace in a way that no key can record."""


class _Bare(eqx.Module):
    """A module whose tree structure holds nothing but Equinox's mark for what is absent."""


@functools.cache
def _absent() -> Any:
    structure: Any = jax.tree.structure(_Bare())
    return structure.node_data()[1][0]


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # Equinox knows its mark by identity, so a copy would make equal trees differ.
        return (_absent, ()) if value is _absent() else NotImplemented


class _Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.programs: dict[str, jax.stages.Compiled] = {}
        # Later imports add options, and a run that traces imports more than one that does not.
        self._options = sorted(name for name in jax.config.values if name != _LEAST_TIME)
        self._untransformed = jax.extend.core.get_opaque_trace_state()

    def is_transformed(self) -> bool:
        return jax.extend.core.get_opaque_trace_state() != self._untransformed

    def key(self, *call: Any) -> str | None:
        """Return the name of the entry for `call`, or None if it must not have one."""
        # A GPU's programs also depend on its model, its driver and its libraries.
        if jax.default_backend() != "cpu" or jax.device_count() > 1:
            return None
        values = jax.config.values
        settings = [(name, values[name]) for name in self._options]
        try:
            parts = _surroundings(), settings, _described(call)
        except (_Undescribed, OSError):
            return None
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def read(self, key: str) -> Any:
        """Return what was written under `key`. Raise if that is missing or is not intact."""
        with open(self.folder / f"{key}-stored", "rb") as file:
            # An entry is code, so one that another user could have written is not run.
            status = os.fstat(file.fileno())
            if os.name == "posix" and (status.st_uid != os.getuid() or status.st_mode & 0o022):
                raise PermissionError(file.name)
            digest, body = file.read(_DIGEST_BYTES), file.read()
        if digest != _digest(key, body):
            raise ValueError(f"{file.name} is damaged.")
        return pickle.loads(zlib.decompress(body))

    def write(self, key: str, value: Any) -> None:
        """Write an entry in one step, so that other runs see all of it or nothing."""
        _Pickler(pickled := io.BytesIO()).dump(value)
        body = zlib.compress(pickled.getvalue(), level=1)
        handle, draft = tempfile.mkstemp(dir=self.folder)
        try:
            with open(handle, "wb") as file:
                file.write(_digest(key, body) + body)
            os.replace(draft, self.folder / f"{key}-stored")
        finally:
            Path(draft).unlink(missing_ok=True)

    def program(
        self, key: str, function: Callable[..., Any], arrays: list, options: Any
    ) -> jax.stages.Compiled:
        """Return the program `key` from memory, or else from the folder, or else by compiling."""
        if key not in self.programs:
            # The store only saves time, so none of its failures may end a run.
            with contextlib.suppress(Exception):
                entry = self.read(key)
                _link_lapack()
                self.programs[key] = serialize_executable.deserialize_and_load(*entry)
        if key not in self.programs:
            self.programs[key] = compiled = _compiled_anew(function, arrays, options)
            # A program with a host callback cannot be pickled, and so stays in memory.
            with contextlib.suppress(Exception):
                self.write(key, serialize_executable.serialize(compiled))
        return self.programs[key]


_store: _Store | None = None


def open_store(folder: Path | None) -> None:
    """Keep programs in `folder` from now on, or with None nowhere."""
    global _store
    _store = None if folder is None else _Store(folder)


def stored_jit(
    *static_argnums: int, filtered: bool = False, runs_long: bool = False
) -> Callable[..., Callable[..., Any]]:
    """Return a stand-in for `jax.jit`, or if `filtered` for `eqx.filter_jit`, that uses the store.

    The function must depend only on its arguments and JAX's settings, and return only arrays.
    Unless it `runs_long`, the store compiles it quickly rather than well.
    """
    options = None if runs_long else _QUICK_COMPILATION

    def decorate(function: Any) -> Any:
        jitted: Any = (
            _filter_jit(function) if filtered else jax.jit(function, static_argnums=static_argnums)
        )

        @functools.wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            began, result = time.perf_counter(), dispatch(*arguments, **keywords)
            if time.perf_counter() - began > _LEAST_COMPILATION:
                return_free_memory()
            return result

        def dispatch(*arguments: Any, **keywords: Any) -> Any:
            store = _store
            if store is None or keywords or store.is_transformed() or not is_concrete(arguments):
                return jitted(*arguments, **keywords)
            static = {i: arguments[i] for i in static_argnums}
            dynamic = [None if i in static else part for i, part in enumerate(arguments)]
            data, rest = eqx.partition(dynamic, eqx.is_array if filtered else True)
            arrays, structure = jax.tree.flatten(data)
            kinds = [(t.shape, t.dtype, t.weak_type) for t in map(jax.typeof, arrays)]
            key = store.key(function, static, jax.tree.flatten(rest), structure, kinds)
            if key is None:
                return jitted(*arguments)

            def of_arrays(*arrays: Any) -> Any:
                parts = eqx.combine(jax.tree.unflatten(structure, arrays), rest)
                return function(*(static.get(i, part) for i, part in enumerate(parts)))

            of_arrays.__name__ = function.__name__
            return store.program(key, of_arrays, arrays, options)(*arrays)

        return call

    return decorate


def _filter_jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return `eqx.filter_jit` for results that are all arrays, with less work in each call."""

    def of_arrays(arrays: list, others: tuple, structure: Any) -> Any:
        leaves = (
            other if array is None else array for array, other in zip(arrays, others, strict=True)
        )
        return function(*jax.tree.unflatten(structure, leaves))

    of_arrays.__name__ = function.__name__
    jitted = jax.jit(of_arrays, static_argnums=(1, 2))

    def call(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        arrays = [leaf if eqx.is_array(leaf) else None for leaf in leaves]
        return jitted(
            arrays, tuple(None if eqx.is_array(leaf) else leaf for leaf in leaves), structure
        )

    return call


def stored_result(function: Function) -> Function:
    """Keep the results of a pure function of static arguments, which traces to find shapes."""

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        store = _store
        if store is None or (key := store.key(function, arguments)) is None:
            return function(*arguments)
        with contextlib.suppress(Exception):
            return store.read(key)
        result = function(*arguments)
        with contextlib.suppress(Exception):
            store.write(key, result)
        return result

    return cast(Function, call)


def _compiled_anew(function: Callable[..., Any], arrays: list, options: Any) -> jax.stages.Compiled:
    """Compile without JAX's cache: what is read from there loses its kernels if saved again."""
    # The name is part of that cache's key, and no compilation lasts long enough to be kept there.
    function.__name__ += f"_{uuid.uuid4().hex}"
    least_time = jax.config.values[_LEAST_TIME]
    jax.config.update(_LEAST_TIME, math.inf)
    try:
        return jax.jit(function).lower(*arrays).compile(options)
    finally:
        jax.config.update(_LEAST_TIME, least_time)


def _digest(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).digest()


def _described(value: Any) -> Any:
    """Return nested strings that are the same in every process, and differ if values do."""
    kind = type(value)
    if kind in _PLAIN_TYPES or isinstance(value, np.dtype):
        return repr(value)
    if value is _absent():
        return "absent"
    if isinstance(value, type | types.FunctionType):
        return _name(value)
    if isinstance(value, jax.tree_util.PyTreeDef):
        return "tree", _described(value.node_data()), *map(_described, value.children())
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        return _name(kind), repr(value.dtype), value.shape, value.tobytes()
    if isinstance(value, enum.Enum):
        return _name(kind), _described(value.value)
    if isinstance(value, tuple | list):
        return _name(kind), *map(_described, value)
    if kind is dict:
        return "dict", *map(_described, value.items())
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        return _name(kind), *(_described(getattr(value, field.name)) for field in fields)
    raise _Undescribed(kind)


def _name(definition: Any) -> str:
    """Return the full name of a class or function whose definition the key already covers."""
    module, name = definition.__module__ or "", definition.__qualname__
    # A lambda or a local definition shares its name with others, and may close over anything.
    if module.partition(".")[0] not in _KNOWN_PACKAGES or "<" in name:
        raise _Undescribed(definition)
    return f"{module}.{name}"


@functools.cache
def _surroundings() -> str:
    """Return a digest of the source, the libraries and the machine."""
    import scipy

    files = sorted(_PACKAGE.rglob("*.py"))
    if not files:
        raise _Undescribed(_PACKAGE)
    source = [_digest(str(file.relative_to(_PACKAGE)), file.read_bytes()) for file in files]
    versions = [library.__version__ for library in (jax, jaxlib, eqx, np, scipy)]
    parts = source, versions, sys.version, _processor(), os.environ.get("XLA_FLAGS")
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _processor() -> tuple[Any, ...]:
    """Return what XLA compiles for: the instruction set, and the cores among which loops split."""
    if sys.platform != "linux":
        # The instruction set is not to be had here, so no other machine may use the entry.
        return platform.platform(), platform.node(), platform.processor(), os.cpu_count()
    first = Path("/proc/cpuinfo").read_text().partition("\n\n")[0].lower().splitlines()
    steady = [line for line in first if not line.startswith(("cpu mhz", "bogomips", "clock"))]
    return platform.machine(), platform.libc_ver(), steady, len(os.sched_getaffinity(0))


@functools.cache
def _link_lapack() -> None:
    """JAX finds LAPACK when it first lowers a call to it. Until then, such a call crashes."""
    jax.jit(jax.lax.linalg.qr).lower(np.eye(2, dtype=np.float32))
