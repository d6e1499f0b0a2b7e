"""A function of one point, which is traced and compiled only if the cache cannot answer for it."""

import functools
import json
import logging
import os
import struct
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, jaxpr_as_fun

from jaxeos.kernels import cache, fingerprint
from jaxeos.kernels.compiler import lanes, machine, threads
from jaxeos.kernels.compiler.emit import Plan
from jaxeos.kernels.compiler.graph import Scope
from jaxeos.kernels.compiler.unroll import (
    FOR_LANES,
    FOR_THREADS,
    Style,
    Unrolled,
    UnsupportedError,
    unroll,
)
from jaxeos.kernels.tracing import staging
from jaxeos.kernels.waiting import compiling

Mask = tuple[bool, ...]
_Value = TypeVar("_Value")

_HEADER = struct.Struct("qq")
_NO_LLVM = (
    "LLVM cannot make or load code here, so XLA runs the solvers, more slowly. The jaxeos logger "
    "gives the cause at level INFO, and JAXEOS_KERNELS=xla spares the attempt."
)
_LACKING = "XLA runs {}, far more slowly, since our compiler lacks an operation: {}."
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # A child must not inherit half of a compilation.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


class Kernel(NamedTuple):
    function: Callable[[bytes, int], None]
    scratch_bytes: int
    work: int
    is_uneven: bool


class CardKernel(NamedTuple):
    """Its sizes are those of `threads.Source`."""

    code: bytes
    scratch_bytes: int
    constant_bytes: int


def pick(items: Sequence[Any], mask: Sequence[bool], wanted: bool = True) -> list[Any]:
    return [item for item, flag in zip(items, mask, strict=True) if flag == wanted]


def merge(mask: Sequence[bool], chosen: Sequence[Any], others: Sequence[Any]) -> list[Any]:
    """The inverse of `pick`."""
    streams = iter(others), iter(chosen)
    return [next(streams[flag]) for flag in mask]


class _Once(Generic[_Value]):
    """A cached property that threads wait for, and do not each compute."""

    def __init__(self, method: Callable[[Any], _Value]) -> None:
        self.method, self.name = method, method.__name__

    def __get__(self, instance: Any, _: Any = None) -> _Value:
        with _lock, compiling(instance):
            if self.name not in vars(instance):
                vars(instance)[self.name] = self.method(instance)
        return vars(instance)[self.name]


class Program:
    """`function` maps arrays like `inputs` to a dict or a list of arrays.

    `scopes` say whose each input is. `description` must tell the function apart from any other,
    given the package's source: it is the key in the cache. It `is_uneven` if some points take
    much longer than others. A user who waits for it is told its `title`. If it `is_seldom`
    run, a compiled JAX function leaves its kernel to be made when it is.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        inputs: Sequence[Any],
        scopes: Sequence[Scope],
        description: str,
        is_uneven: bool = False,
        title: str = "a derivative",
        is_seldom: bool = False,
    ) -> None:
        self.title, self.is_seldom = title, is_seldom
        self.function, self.scopes, self.is_uneven = function, tuple(scopes), is_uneven
        self.per_point = tuple(scope.is_per_point for scope in scopes)
        self.inputs = [jax.ShapeDtypeStruct(aval.shape, aval.dtype) for aval in inputs]
        shapes = [(aval.shape, str(aval.dtype)) for aval in self.inputs]
        self.description = f"{description} of {shapes}, in {self.scopes}"
        self.point_inputs = pick(self.inputs, self.per_point)
        self._card_kernels: dict[str, CardKernel] = {}
        self._assembling = threading.Lock()

    def __repr__(self) -> str:
        return f"Program({self.description.partition(' ')[0]})"

    def call(self, *args: Any) -> list[Any]:
        """As JAX operations, on one point."""
        return jaxpr_as_fun(self._traced[0])(*args)

    def parts(self, operands: Sequence[Any]) -> tuple[list[Any], list[Any], list[Any]]:
        """The shared inputs, those of the points, and any that follow them."""
        inputs, rest = operands[: len(self.scopes)], operands[len(self.scopes) :]
        return pick(inputs, self.per_point, False), pick(inputs, self.per_point), list(rest)

    def results_for(self, count: int) -> list[jax.ShapeDtypeStruct]:
        return [jax.ShapeDtypeStruct((count, *at.shape), at.dtype) for at in self.outputs.values()]

    def blank(self, count: int) -> list[np.ndarray]:
        return [np.empty(result.shape, result.dtype) for result in self.results_for(count)]

    @functools.cached_property
    def point_bytes(self) -> int:
        """Of one point's inputs and outputs."""
        avals = *self.point_inputs, *self.outputs.values()
        return sum(aval.size * aval.dtype.itemsize for aval in avals)

    @_Once
    def outputs(self) -> dict[Any, Any]:
        """The shape and type of each result, under its name or number."""

        def listed() -> bytes:
            results = self._traced[1]
            pairs = sorted(results.items()) if isinstance(results, dict) else enumerate(results)
            return json.dumps([(key, aval.shape, str(aval.dtype)) for key, aval in pairs]).encode()

        entries = json.loads(cache.kept(self._key("outputs"), listed))
        return {key: jax.ShapeDtypeStruct(shape, np.dtype(dtype)) for key, shape, dtype in entries}

    @_Once
    def kernel(self) -> Kernel | None:
        """None if the function has an operation that only XLA can run, or if LLVM fails."""
        try:
            return self._loaded()
        except machine.MachineError as failure:
            logging.getLogger("jaxeos").info("%r runs on XLA, since: %s", self, failure)
            warnings.warn(_NO_LLVM, RuntimeWarning, stacklevel=1)
            return None

    def _loaded(self) -> Kernel | None:
        entry = cache.kept(self._key("kernel"), self._compile)
        (scratch_bytes, work), code = _HEADER.unpack_from(entry), entry[_HEADER.size :]
        if not work:
            warnings.warn(_LACKING.format(self.title, code.decode()), RuntimeWarning, stacklevel=1)
            return None
        return Kernel(machine.load(code), scratch_bytes, work, self.is_uneven)

    def card_kernel(self, target: str, assemble: Callable[[str], bytes]) -> CardKernel:
        """For a program that has a `kernel`. Several threads may each wait for an assembler."""

        def make() -> bytes:
            text, *sizes = self.card_source
            with compiling(self):
                return _HEADER.pack(*sizes) + assemble(text)

        with self._assembling:
            if target not in self._card_kernels:
                entry = cache.kept(self._key(f"kernel for {target}"), make)
                code, sizes = entry[_HEADER.size :], _HEADER.unpack_from(entry)
                self._card_kernels[target] = CardKernel(code, *sizes)
        return self._card_kernels[target]

    @_Once
    def card_source(self) -> threads.Source:
        return threads.emit(self.plan(FOR_THREADS))

    def graph(self, style: Style) -> Unrolled:
        return unroll(self._traced[0], self.scopes, style)

    def plan(self, style: Style) -> Plan:
        jaxpr = self._traced[0]
        sizes = [aval.size for aval in (*jaxpr.in_avals, *jaxpr.out_avals)]
        return Plan(self.graph(style), self.scopes, sizes)

    @_Once
    def _traced(self) -> tuple[ClosedJaxpr, Any]:
        with staging():
            return jax.make_jaxpr(self.function, return_shape=True)(*self.inputs)

    def _key(self, part: str) -> str | None:
        return fingerprint.cache_key(f"{part} of {self.description}")

    def _compile(self) -> bytes:
        try:
            source = lanes.emit(self.plan(FOR_LANES), machine.host().lanes)
        except UnsupportedError as lack:
            return _HEADER.pack(0, 0) + str(lack).encode()
        code = machine.assemble(source.text, machine.host())
        return _HEADER.pack(source.scratch_bytes, source.work + 1) + code
