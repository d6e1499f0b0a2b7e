"""An equation of state with its components and parameters."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxeos.kernels.pointwise import Shared
from jaxeos.kernels.tracing import array_module, is_traced, is_zero, require_float64
from jaxeos.models import arguments, description, options, registry, resolution, validity
from jaxeos.models.component import CONSTANTS, Component
from jaxeos.models.family import INTERACTIONS, Equation, Family, Parameters, Traces, ValidityWarning
from jaxeos.models.provenance import Provenance, Sources
from jaxeos.models.resolution import Choices, Resolution

_Value = TypeVar("_Value")


@jax.tree_util.register_pytree_node_class
class Model:
    """An immutable pytree, made by `jaxeos.model` and changed by `replace`."""

    components: tuple[Component, ...]
    _family: Family
    _choices: Choices
    _provenance: Provenance
    _options: dict[str, Any]  # Only those that were given: the rest follow the constants.
    _interactions: dict[str, Any]  # All that only a mixture reads.
    _cache: dict[str, Any]  # Plain results that do not depend on the interactions.
    _prepared: dict[Any, Shared]

    @property
    def name(self) -> str:
        return self._family.name

    @property
    def kij(self) -> Any:
        return self._interactions["kij"]

    @property
    def lij(self) -> Any:
        return self._interactions["lij"]

    @property
    def parameters(self) -> dict[str, Any]:
        """Every constant, parameter and option in use, under the name that `replace` takes."""
        names = self._provenance.group_names
        labels = {"group_names": list(names)} if names else {}
        return {**resolved(self).known, **self._interactions, **choices_of(self), **labels}

    @property
    def sources(self) -> Sources:
        """Where each parameter came from, for each component or pair."""
        family, names = family_of(self), [component.name for component in self.components]
        used = (*family.pairs, *used_interactions(self))
        matrices = {key: value for key, value in self._interactions.items() if key in used}
        own = description.own_sources(family, names, self._options)
        return own | description.pair_sources(family, names, matrices) | self._provenance.sources

    def alphar(self, T: ArrayLike, rho: ArrayLike, x: ArrayLike | None = None) -> Array:
        """The residual Helmholtz energy over RT.

        Args:
            T: Temperature in K.
            rho: Density in mol/m³.
            x: Amounts, on the last axis.

        Returns:
            Its value at each point.

        Examples:
            >>> model = jx.model("pr", ["CO2", "pentane"])
            >>> print(f"{model.alphar(300, 100, [0.5, 0.5]):.4f}")
            -0.0462
        """
        points, _ = arguments.grid(len(self.components), "x", x, T=T, rho=rho)
        return _alphar(equation_of(self), points["T"], points["rho"], points["z"])

    def max_density(self, T: ArrayLike, x: ArrayLike | None = None) -> Array:
        """The density at which the pressure diverges, or beyond which no root is sought.

        Args:
            T: Temperature in K.
            x: Amounts, on the last axis.

        Returns:
            Its value at each point, in mol/m³.

        Examples:
            >>> model = jx.model("pr", ["CO2", "pentane"])
            >>> print(f"{model.max_density(300, [0.5, 0.5]):.0f}")
            17111
        """
        points, _ = arguments.grid(len(self.components), "x", x, T=T)
        return _max_density(equation_of(self), points["T"], points["z"])

    def replace(self, **parameters: Any) -> "Model":
        """A copy with other values, which may be traced.

        Args:
            **parameters: Interactions, options or component constants, as `jaxeos.model` takes.

        Returns:
            The new model.

        Examples:
            >>> model = jx.model("pr", ["CO2", "pentane"])
            >>> model.replace(kij=0.11).kij.tolist()
            [[0.0, 0.11], [0.11, 0.0]]
        """
        model = unchecked(self, **parameters)
        if self._cache and parameters.keys() <= set(options.of_mixtures(family_of(self))):
            vars(model)["_cache"] = self._cache
        else:
            _check(model)
        for name in (model._interactions.keys() & INTERACTIONS) - {*used_interactions(model)}:
            if not is_traced(matrix := model._interactions[name]) and matrix.any():
                raise ValueError(why_unused(model, name))
        return model

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A model is immutable: use model.replace({name}=...).")

    def __reduce__(self) -> tuple[Any, ...]:
        family = self.name if registry.is_built_in(self._family) else self._family
        return _unpickle, (family, self._choices, self.tree_flatten()[0], self._provenance)

    def __repr__(self) -> str:
        unused = {*INTERACTIONS} - {*used_interactions(self)} if self._family.assemble else ()
        shown = {k: v for k, v in (self._interactions | self._options).items() if k not in unused}
        settings = description.settings(family_of(self), shown)
        settings += [f"{name}={word!r}" for name, word in choices_of(self).items()]
        heading = f"Model {self.name!r}: {', '.join(settings)}"
        return "\n  ".join([heading, *map(repr, self.components), *self._provenance.lines()])

    def tree_flatten(self) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        static = self._family, self._choices, self._provenance
        return (self.components, self._options, self._interactions), static

    @classmethod
    def tree_unflatten(cls, static: tuple[Any, ...], children: Sequence[Any]) -> "Model":
        model = object.__new__(cls)
        names = ("_family", "_choices", "_provenance", "components", "_options", "_interactions")
        vars(model).update(zip(names, (*static, *children), strict=True), _cache={}, _prepared={})
        return model


def build(family: Family, components: Sequence[Component], /, **parameters: Any) -> Model:
    validity.check_distinct(components)
    if not registry.is_built_in(family):
        resolution.forget(family)
        options.variant.cache_clear()
    choices = () if family.assemble else tuple((k, words[0]) for k, words in family.choices.items())
    blank = Model.tree_unflatten((family, choices, Provenance()), (tuple(components), {}, {}))
    return blank.replace(**{"kij": 0.0, "lij": 0.0, **parameters})


def credited(model: Model, sources: Sources) -> Model:
    """The same model, which now says where these parameters came from."""
    children, (*static, provenance) = model.tree_flatten()
    copy = Model.tree_unflatten((*static, provenance.adding(sources)), children)
    vars(copy)["_cache"] = model._cache
    return copy


def unchecked(model: Model, /, **parameters: Any) -> Model:
    """As `replace`, but with no test of the limits, which a fit may pass on its way."""
    base, components, count = model._family, list(model.components), len(model.components)
    choices = options.choose(base, model._choices, parameters, count)
    family = options.variant(base, choices, "translation" in parameters | model._options)
    # Another temperature function or mixing rule leaves the former's parameters behind.
    shared = options.of_mixtures(family)
    own = {name: value for name, value in model._options.items() if name in options.names(family)}
    interactions = {name: value for name, value in model._interactions.items() if name in shared}
    dropped = (model._options | model._interactions).keys() - own.keys() - interactions.keys()
    provenance = model._provenance.without([*parameters, *dropped])
    for name, value in parameters.items():
        if name in shared:
            interactions[name] = options.checked(family, name, value, count)
        elif name in family.settings or name in family.parameters:
            own[name] = options.checked(family, name, value, count)
        elif name in CONSTANTS:
            values = arguments.per_component(name, value, count)
            pairs = zip(components, values, strict=True)
            components = [dataclasses.replace(old, **{name: new}) for old, new in pairs]
        elif name == "group_names" and "groups" in family.tables:
            provenance = provenance._replace(group_names=tuple(np.asarray(value, object).tolist()))
        elif name not in base.choices:
            raise TypeError(options.unknown(base, family, name))
    if missing := [name for name in shared[len(INTERACTIONS) :] if name not in interactions]:
        usual = options.defaults(family, count)
        interactions |= {name: usual[name] for name in missing if name in usual}
    options.check_tables(family, interactions, count, len(provenance.group_names))
    return Model.tree_unflatten((base, choices, provenance), (tuple(components), own, interactions))


def base_family(model: Model) -> Family:
    """As the registry has it."""
    return model._family


def family_of(model: Model) -> Family:
    """The variant that the model's choices make."""
    return options.variant(model._family, model._choices, "translation" in model._options)


def choices_of(model: Model) -> dict[str, str]:
    return {name: word for name, word in model._choices if name in model._family.choices}


def label_of(model: Model) -> str:
    """The name with the pieces that were chosen, such as tc-pr:residual-wilson."""
    return ":".join([model.name, *(choices_of(model).values() if model._family.assemble else ())])


def provenance_of(model: Model) -> Provenance:
    return model._provenance


def used_interactions(model: Model) -> list[str]:
    family = family_of(model)
    uses_lij = family.uses_lij(Parameters(**dict(model._choices)))
    return [name for name in INTERACTIONS if (uses_lij if name == "lij" else family.uses_kij)]


def why_unused(model: Model, name: str) -> str:
    return validity.unused(name, model.name, choices_of(model), family_of(model).natural)


def warn_if_too_hot(model: Model, T: Any) -> None:
    """Of results at these temperatures, if the model then has no sound equilibria."""
    cause = family_of(model).when_hot
    if cause and len(model.components) > 1:
        highest = resolved(model).derived["highest_T"]
        if not is_traced(T, highest) and np.any(T > highest.min()):
            name = model.components[highest.argmin()].name
            validity.warn(f"With {name} above {highest.min():.0f} K, {cause}.", ValidityWarning)


def equation_of(model: Model) -> Equation:
    require_float64()
    if not isinstance(model, Model):
        raise TypeError(f"Expected a model, made by jaxeos.model(name, components), not {model!r}.")
    count = len(model.components)
    common = {name: value for name, value in model._interactions.items() if name in INTERACTIONS}
    others = {k: v for k, v in model._interactions.items() if k not in common and count > 1}
    # Few users give an lij, and without one a mixture's size costs n in place of n².
    if is_zero(model.lij):
        del common["lij"]
    return Equation(resolved(model).derived, common | others, _traces(model, count, others))


def pure_traces(model: Model) -> Traces:
    """For any one of the components."""
    return _traces(model, 1, {})


def _traces(model: Model, count: int, others: dict[str, Any]) -> Traces:
    def trace() -> Traces:
        derived = resolved(model).derived
        return resolution.traces(family_of(model), model._choices, count, derived, others)

    shapes = sorted((name, value.shape) for name, value in others.items())
    return cached(model, f"traces of {count} with {shapes}", trace)


def prepared(model: Model, make: Callable[[Model], Any]) -> Shared:
    """`make(model)` as the kernels take it, kept for the model's next call."""
    if isinstance(model, Model) and make in model._prepared:
        require_float64()
        return model._prepared[make]
    shared = Shared(make(model), origin=model.tree_flatten()[0])
    if not shared.is_traced:
        model._prepared[make] = shared
    return shared


def component_model(model: Model, index: int) -> Model:
    """One component of a mixture, with the same options."""

    def make() -> Model:
        own = {
            key: value[index, None] if value.ndim else value
            for key, value in model._options.items()
        }
        blank = dict.fromkeys(("kij", "lij"), np.zeros((1, 1)))
        static = model._family, model._choices, Provenance()
        return Model.tree_unflatten(static, ((model.components[index],), own, blank))

    return cached(model, f"component {index}", make)


def cached(model: Model, key: str, compute: Callable[[], _Value]) -> _Value:
    """Keep what depends on the pure components alone, unless it is being traced."""
    if key not in model._cache:
        value = compute()
        if is_traced(value):
            return value
        model._cache[key] = value
    return model._cache[key]


def constants_of(model: Model, name: str, purpose: str) -> Any:
    values = [getattr(component, name) for component in model.components]
    validity.check_present(model.components, name, purpose)
    return array_module(values).asarray(values, dtype=float)


def given_numbers(model: Model) -> dict[str, Any]:
    """The constants that the family needs, and the options that were given."""
    family = family_of(model)
    defaulted = [name for name in family.parameters if name not in model._options]
    if missing := [name for name in defaulted if family.parameters[name] is None]:
        raise ValueError(f"The model {family.name} needs {', '.join(missing)}.")
    names = [*family.constants, *(c for name in defaulted for c in family.correlated.get(name, ()))]
    constants = {name: constants_of(model, name, f"The model {family.name}") for name in names}
    return constants | model._options


def resolved(model: Model) -> Resolution:
    def compute() -> Resolution:
        require_float64()
        return resolution.resolve(family_of(model), given_numbers(model))

    return cached(model, "resolved", compute)


def _unpickle(
    family: Family | str, choices: Any, children: Sequence[Any], *provenance: Any
) -> Model:
    static = registry.BUILT_IN.get(family, family), choices, *(provenance or [Provenance()])
    return Model.tree_unflatten(static, children)


def _check(model: Model) -> None:
    known, derived = resolved(model)
    if not registry.is_built_in(model._family):  # The user's variables are read now, not later.
        equation_of(model), pure_traces(model)
    if not is_traced(known, derived):
        facts = {**known, **derived, **dict(model._choices), "given": set(model._options)}
        validity.check_limits(family_of(model), model.components, facts, derived)


@jax.jit
def _alphar(equation: Equation, T: Array, rho: Array, amounts: Array) -> Array:
    return jnp.vectorize(equation.alphar, signature="(),(),(n)->()")(T, rho, amounts)


@jax.jit
def _max_density(equation: Equation, T: Array, amounts: Array) -> Array:
    return jnp.vectorize(equation.max_density, signature="(),(n)->()")(T, amounts)
