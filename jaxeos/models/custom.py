"""The user's own equation of state, from a Helmholtz function or from Z alone."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.kernels.fingerprint import Frozen
from jaxeos.kernels.tracing import afresh, is_traced
from jaxeos.models import arguments, probing, registry
from jaxeos.models.component import CONSTANTS
from jaxeos.models.family import Family, Fitting, Variants
from jaxeos.models.form import DensityFunction, Domain, Form, Parameters
from jaxeos.models.parameter import INTERACTIONS, Parameter, of_pairs
from jaxeos.models.weights import Tree
from jaxeos.numerics.quadrature import integral_toward_pole

DEFAULT_NODES = 24


def define_model(
    name: str,
    *,
    max_density: Callable[[Array, Array, Parameters], Array],
    alphar: DensityFunction | None = None,
    Z: DensityFunction | None = None,
    constants: Sequence[str] = ("Tc", "Pc"),
    parameters: Mapping[str, float | Callable[[Parameters], Any]] | None = None,
    summary: str = "defined by the user",
    nodes: int = DEFAULT_NODES,
    pairs: Mapping[str, tuple[float, float]] | None = None,
    weights: Any = None,
) -> str:
    """Add an equation of your own, which `jaxeos.model(name, ...)` then builds.

    Write each function with `jax.numpy`, for one state: T in K, rho in mol/m³, mole fractions x.
    `p` has the `constants` and `parameters` as arrays over the components, and `kij`, `lij` and
    the `pairs` as matrices.

    Args:
        name: What to call it.
        max_density: `f(T, x, p)`, the density in mol/m³ at which the pressure diverges.
        alphar: `f(T, rho, x, p)`, the residual Helmholtz energy over RT.
        Z: In place of `alphar`, the compressibility factor, with the same arguments.
        constants: Those of `Component` that it reads. Tc is always one.
        parameters: Each one's default: a number, or a function of `p`.
        summary: A line for `jaxeos models`.
        nodes: On how many points `Z` is integrated.
        pairs: Further pair parameters, each with the (lowest, highest) values among which `fit`
            looks for a start. They are 0 by default, and need not be symmetric.
        weights: Any pytree of arrays, such as a network's, which all components share as
            `p.weights`. These values are the default; `replace`, `grad` and `fit` reach them.

    Returns:
        The name.

    Examples:
        >>> def Z(T, rho, x, p):
        ...     b = x @ (jx.R * p.Tc / (8 * p.Pc))
        ...     return 1 / (1 - b * rho) - 27 / 8 * b * rho * (x @ p.Tc) / T
        >>> def limit(T, x, p):
        ...     return 1 / (x @ (jx.R * p.Tc / (8 * p.Pc)))
        >>> jx.define_model("my-vdw", Z=Z, max_density=limit)
        'my-vdw'
    """
    kind, function = arguments.exactly_one(alphar=alphar, Z=Z)
    for constant in constants:
        arguments.one_of("constant", constant, list(CONSTANTS))
    declarations = [
        *((key, Parameter("n", default)) for key, default in (parameters or {}).items()),
        *((key, _pair(key, span)) for key, span in (pairs or {}).items()),
        *([] if weights is None else [("weights", _weights(weights))]),
    ]
    taken = {*CONSTANTS, *INTERACTIONS, "given"}
    for key, _ in declarations:
        if key in taken:
            raise ValueError(
                f"{key} is a name that the model already has: call the parameter something else."
            )
        taken.add(key)
    definition = _Definition(
        name,
        summary,
        function,
        max_density,
        nodes if kind == "Z" else None,
        tuple(dict.fromkeys(("Tc", *constants))),
        dict(declarations),
    )
    registry.register(definition.family(Form(function, max_density), {}))
    return name


def _pair(name: str, span: Any) -> Parameter:
    ends = arguments.finite(f"The range of {name}", span)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise ValueError(
            f"pairs takes (lowest, highest) for {name}, as a fit's range, not {span!r}."
        )
    return of_pairs(float(ends[0]), float(ends[1]), symmetric=False)


def _weights(example: Any) -> Parameter:
    tree = Tree.of(example)
    if not tree.paths or is_traced(example):
        raise ValueError(
            "weights must hold at least one array, with plain values. Inside jit or grad, give "
            "others with model.replace(weights=...)."
        )
    vector = tree.vector("weights", example)
    return Parameter(vector.shape, vector, tree=tree)


@dataclasses.dataclass(frozen=True)
class _Reading:
    """One of the user's functions as it was, for a mixture and for one of its components."""

    names: tuple[str, ...]  # Of what it finds in `p`.
    of_mixture: Frozen
    of_one: Frozen

    def __call__(self, *args: Any) -> Array:
        *state, p = args
        frozen = self.of_mixture if len(p.Tc) > 1 else self.of_one
        return frozen(*state, {name: getattr(p, name) for name in self.names})


@dataclasses.dataclass(frozen=True, eq=False)
class _Definition:
    """What `define_model` was given. `function` is Z if there are `nodes` to integrate it on."""

    name: str
    summary: str
    function: DensityFunction
    max_density: Callable[[Array, Array, Parameters], Array]
    nodes: int | None
    constants: tuple[str, ...]
    parameters: dict[str, Parameter]

    def family(self, form: Form, defaults: Mapping[str, Any]) -> Family:
        parameters = {
            name: parameter._replace(default=defaults.get(name, parameter.default))
            for name, parameter in self.parameters.items()
        }
        own = [name for name, parameter in parameters.items() if parameter.is_of_components]
        pairs = tuple(name for name, parameter in parameters.items() if parameter.is_of_pairs)
        return Family(
            self.name,
            self.summary,
            form,
            self.constants,
            lambda p: {name: getattr(p, name) for name in (*self.constants, *own)},
            parameters,
            fitting=Fitting(natural=pairs or ("kij",)),
            read=self.read,
        )

    def read(self, count: int) -> Family:
        """A family of the functions as they are now, with whatever variables they use."""
        known = dict.fromkeys(self.constants, Parameter())
        known |= {name: own for name, own in self.parameters.items() if own.is_common}
        defaults = {}
        with afresh():
            for name, parameter in self.parameters.items():
                if callable(parameter.default):
                    defaults[name] = _read(parameter.default, "", known, count)
                if parameter.is_of_components:
                    known = known | {name: parameter}
            known |= self.parameters | {name: INTERACTIONS[name] for name in ("kij", "lij")}
            function = _read(_on_fractions(self.function), "Tρx", known, count)
            max_density = _read(_on_fractions(self.max_density), "Tx", known, count)
        return _as_read(self, function, max_density, tuple(defaults.items()))


def _read(
    function: Callable[..., Array], state: str, known: dict[str, Parameter], count: int
) -> _Reading:
    """`state` has a letter for each argument before `p`."""

    def on_arrays(*args: Any) -> Array:
        *given, values = args
        trees = {name: own.shown(values[name]) for name, own in known.items() if own.tree}
        return function(*given, Parameters(**values | trees))

    def freeze(count: int) -> Frozen:
        values = {name: np.zeros(own.shape({"n": count})) for name, own in known.items()}
        examples = (np.zeros(count if letter == "x" else ()) for letter in state)
        return Frozen(on_arrays, *examples, values)

    of_one = freeze(1)
    return _Reading(tuple(known), freeze(count) if count > 1 else of_one, of_one)


def _on_fractions(function: Callable[..., Array]) -> Callable[..., Array]:
    def on_amounts(*args: Any) -> Array:
        *state, amounts, p = args
        # A constant for a pure fluid, so that no derivative in composition is compiled.
        value = function(*state, amounts / amounts.sum() if len(amounts) > 1 else jnp.ones(1), p)
        if jnp.shape(value):
            raise ValueError(
                "The equation and max_density must each return one number. The entries of p "
                "are arrays over the components: mix them, for instance with jaxeos.mixing."
            )
        return value

    return on_amounts


@functools.lru_cache(256)
def _as_read(
    definition: _Definition,
    function: _Reading,
    max_density: _Reading,
    defaults: tuple[tuple[str, _Reading], ...],
) -> Family:
    """Readings that compute the same give one family, whose models are then alike to JAX."""
    form, finer = Form(function, max_density), None
    if nodes := definition.nodes:
        integrated = functools.partial(_integrated, function, max_density)
        form = Form(functools.partial(integrated, nodes), max_density, function)
        finer = functools.partial(integrated, 2 * nodes)
    family = definition.family(form, dict(defaults))
    probe = probing.Probe(family, finer)
    family = dataclasses.replace(family, limits=probe.limits)

    def assemble(has_false_loops: bool = False) -> Family:
        domain = Domain(has_false_loops=has_false_loops)
        return dataclasses.replace(family, form=form._replace(domain=domain))

    return dataclasses.replace(family, variants=Variants(assemble, observed=probe.loops))


def _integrated(
    Z: DensityFunction, limit: Any, nodes: int, T: Array, rho: Array, x: Array, p: Parameters
) -> Array:
    return integral_toward_pole(
        lambda density: (Z(T, density, x, p) - 1) / density, rho, limit(T, x, p), nodes
    )
