"""A model: the face over a family, its components, and the numbers that were given for it."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxeos.kernels.pointwise import Fields, Shared
from jaxeos.kernels.tracing import array_module, constant, is_traced, is_zero, require_float64
from jaxeos.models import arguments, description, options, registry, resolution, validity
from jaxeos.models.component import CONSTANTS, Component, with_constants
from jaxeos.models.family import Choices, Family, ValidityWarning
from jaxeos.models.form import Equation
from jaxeos.models.parameter import INTERACTIONS, Parameter
from jaxeos.models.provenance import Provenance, Sources
from jaxeos.models.resolution import Resolution

_Value = TypeVar("_Value")


class Labels(NamedTuple):
    """All of a model that is no number. `base` is the family before any choice is made."""

    base: Family
    choices: Choices = ()
    provenance: Provenance = Provenance()
    # Discrete parameters have no gradient, which would lead a descent astray, but for these,
    # which were given as traced values.
    traced_counts: frozenset[str] = frozenset()


@jax.tree_util.register_pytree_node_class
class Model:
    """An immutable pytree, made by `jaxeos.model` and changed by `replace`."""

    components: tuple[Component, ...]
    _labels: Labels
    _given: dict[str, Any]  # Each pair parameter, and of the others those that were given.
    _cache: dict[str, Any]  # Plain results that do not depend on the pairs.
    _prepared: dict[Any, Shared]

    @property
    def name(self) -> str:
        return self._labels.base.name

    @property
    def kij(self) -> Any:
        return self._shown("kij")

    @property
    def lij(self) -> Any:
        return self._shown("lij")

    @property
    def parameters(self) -> dict[str, Any]:
        """Every constant, parameter and option in use, under the name that `replace` takes."""
        found, names = resolved(self), self._labels.provenance.group_names
        followed = {
            name: constants_of(self, name, "")
            for name in family_of(self).needed_constants()
            if all(getattr(component, name) is not None for component in self.components)
        }
        given = {name: self._shown(name) for name in self._given}
        labels = choices_of(self) | ({"group_names": list(names)} if names else {})
        return dict(sorted((followed | found.known | found.common).items())) | given | labels

    @property
    def sources(self) -> Sources:
        """Where each parameter came from, for each component or pair."""
        names = [component.name for component in self.components]
        assumed = description.assumed_sources(family_of(self), names, self._given)
        return assumed | self._labels.provenance.sources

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
            The new model. A constant that it would not feel draws a `ValidityWarning`.

        Examples:
            >>> model = jx.model("pr", ["CO2", "pentane"])
            >>> model.replace(kij=0.11).kij.tolist()
            [[0.0, 0.11], [0.11, 0.0]]
        """
        model = _checked(self, parameters)
        for name in (name for name in CONSTANTS if name in parameters):
            old, new = ([getattr(c, name) for c in side.components] for side in (self, model))
            if is_traced(old, new) or not np.array_equal(old, new):
                kept = model._given.keys() - parameters.keys()
                validity.warn_if_unfelt(family_of(model), name, model._given.keys(), kept)
        return model

    def _shown(self, name: str) -> Any:
        """As the equation reads it. JAX also fills a model with masks and placeholders."""
        value = self._given[name]
        is_numbers = isinstance(value, np.ndarray | Array) and value.dtype == float
        return family_of(self).declared[name].as_used(value) if is_numbers else value

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A model is immutable: use model.replace({name}=...).")

    def __reduce__(self) -> tuple[Any, ...]:
        children, (base, choices, *others) = self.tree_flatten()
        return _unpickle, (base.read or base.name, choices, children, *others)

    def __repr__(self) -> str:
        settings = description.settings(family_of(self), self._given)
        settings += [f"{name}={word!r}" for name, word in choices_of(self).items()]
        heading = f"Model {self.name!r}: {', '.join(settings)}"
        return "\n  ".join([heading, *map(repr, self.components), *provenance_of(self).lines()])

    def tree_flatten(self) -> tuple[tuple[Any, ...], Labels]:
        return (self.components, self._given), self._labels

    @classmethod
    def tree_unflatten(cls, labels: Labels, children: Sequence[Any]) -> "Model":
        model, (components, given) = object.__new__(cls), children
        vars(model).update(components=components, _given=given, _labels=labels)
        vars(model).update(_cache={}, _prepared={})
        return model


def build(family: Family, components: Sequence[Component], /, **parameters: Any) -> Model:
    validity.check_distinct(components)
    labels = Labels(family.read(len(components)) if family.read else family)
    blank = Model.tree_unflatten(labels, (tuple(components), {}))
    return _checked(blank, parameters or {"kij": 0.0})


def relabelled(model: Model, **labels: Any) -> Model:
    children, own = model.tree_flatten()
    return Model.tree_unflatten(own._replace(**labels), children)


def credited(model: Model, sources: Sources) -> Model:
    """The same model, which now says where these parameters came from."""
    copy = relabelled(model, provenance=provenance_of(model).adding(sources))
    vars(copy)["_cache"] = model._cache
    return copy


def unchecked(model: Model, /, **changes: Any) -> Model:
    """As `replace`, but with no test of the limits, which a fit may pass on its way."""
    (components, given), (base, choices, provenance, traced_counts) = model.tree_flatten()
    count = len(components)
    choices = options.choose(base, choices, changes, count)
    family = options.variant(base, choices, "translation" in changes | given)
    options.check_names(base, family, changes)
    # Another temperature function or mixing rule leaves the former's parameters behind.
    provenance = provenance.without([*changes, *(given.keys() - family.declared.keys())])
    if "group_names" in changes:
        names = tuple(np.asarray(changes["group_names"], object).tolist())
        provenance = provenance._replace(group_names=names)
    groups = len(provenance.group_names) or options.group_count(family, given | changes)
    sizes, values = {"n": count, "g": groups}, {}
    for name, parameter in family.declared.items():
        if name in changes or (name in given and parameter.is_of_groups):
            values[name] = options.checked(name, parameter, (given | changes)[name], sizes)
        elif name in given:
            values[name] = given[name]
        elif parameter.is_of_pairs and not parameter.optional:
            values[name] = arguments.read_only(parameter.filled(parameter.default, sizes))
    constants = {
        name: Parameter().checked(name, changes[name], sizes)
        for name in changes.keys() & CONSTANTS.keys()
    }
    counts = changes.keys() & family.names(lambda parameter: parameter.kind == "count")
    traced_counts = (traced_counts - counts) | {name for name in counts if is_traced(values[name])}
    labels = Labels(base, choices, provenance, traced_counts)
    return Model.tree_unflatten(labels, (with_constants(components, constants), values))


def base_family(model: Model) -> Family:
    return model._labels.base


def family_of(model: Model) -> Family:
    """The variant that the model's choices make."""
    return options.variant(base_family(model), model._labels.choices, "translation" in model._given)


def choices_of(model: Model) -> dict[str, str]:
    base, choices, *_ = model._labels
    return {name: word for name, word in choices if name in base.choices}


def label_of(model: Model) -> str:
    """The name with the pieces that were chosen, such as tc-pr:residual-wilson."""
    pieces = choices_of(model).values() if base_family(model).variants else ()
    return ":".join([model.name, *pieces])


def given_to(model: Model) -> Mapping[str, Any]:
    """Each pair parameter, and of the others those that were given."""
    return model._given


def provenance_of(model: Model) -> Provenance:
    return model._labels.provenance


def why_unused(model: Model, name: str) -> str:
    return validity.unused(name, model.name, choices_of(model), family_of(model).fitting.natural)


def warn_if_too_hot(model: Model, T: Any) -> None:
    """Of results at these temperatures, if the model then has no sound equilibria."""
    cause = family_of(model).when_hot
    if cause and len(model.components) > 1:
        highest = resolved(model).derived["highest_T"]
        if not is_traced(T, highest) and np.any(T > highest.min()):
            name = model.components[highest.argmin()].name
            validity.warn(f"With {name} above {highest.min():.0f} K, {cause}.", ValidityWarning)


def check_model(model: Any) -> None:
    require_float64()
    if not isinstance(model, Model):
        raise TypeError(f"Expected a model, made by jaxeos.model(name, components), not {model!r}.")


def equation_of(model: Model, varied: Sequence[str] = ()) -> Equation:
    """With the pair parameters that are to be `varied`, even where they are absent or zero."""
    check_model(model)
    family, found, count = family_of(model), resolved(model), len(model.components)
    pairs = _given_where(model, lambda parameter: parameter.is_of_mixtures) if count > 1 else {}
    # Few users give an lij, and without one a mixture's size costs n in place of n².
    if is_zero(pairs.get("lij", 1)):
        del pairs["lij"]
    for name in (name for name in varied if name not in pairs):
        pairs[name] = family.declared[name].filled(family.declared[name].default, {"n": count})
    return resolution.equation(family, found.derived, found.common, pairs)


def prepared(model: Model, make: Callable[[Model], Any]) -> Shared:
    """`make(model)` as the kernels take it, kept for the model's next call."""
    check_model(model)
    if make in model._prepared:
        return model._prepared[make]
    shared = Shared(make(model), origin=model.tree_flatten()[0])
    if not shared.is_traced:
        model._prepared[make] = shared
    return shared


def component_model(model: Model, index: int) -> Model:
    """One component of a mixture, with the same options."""

    def make() -> Model:
        own = _given_where(model, lambda parameter: parameter.is_of_components)
        given = {name: value[index, None] for name, value in own.items()}
        given |= _given_where(model, lambda parameter: parameter.is_common)
        given |= dict.fromkeys(("kij", "lij"), np.zeros((1, 1)))
        labels = model._labels._replace(provenance=Provenance())
        return Model.tree_unflatten(labels, ((model.components[index],), given))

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


def given_numbers(model: Model) -> tuple[Fields, Fields]:
    """The components' own constants and given parameters; and the parameters common to them."""
    family, count = family_of(model), len(model.components)
    required = family.names(lambda own: own.default is None and (count > 1 or not own.is_of_groups))
    if missing := [name for name in required if name not in model._given]:
        raise ValueError(f"The model {family.name} needs {', '.join(missing)}.")
    own = {
        name: constants_of(model, name, f"The model {family.name}")
        for name in family.needed_constants(model._given)
    }
    own |= _given_where(model, lambda parameter: parameter.is_of_components)
    common = {
        name: np.asarray(family.declared[name].default)
        for name in family.names(lambda parameter: parameter.is_common)
    }
    return own, common | _given_where(model, lambda parameter: parameter.is_common)


def resolved(model: Model) -> Resolution:
    require_float64()
    return cached(
        model, "resolved", lambda: resolution.resolve(family_of(model), *given_numbers(model))
    )


def _given_where(model: Model, test: Callable[[Parameter], bool]) -> Fields:
    family, found = family_of(model), {}
    for name in (name for name in family.names(test) if name in model._given):
        is_discrete = family.declared[name].kind in ("count", "flag")
        is_held = is_discrete and name not in model._labels.traced_counts
        found[name] = constant(model._given[name]) if is_held else model._given[name]
    return found


def _checked(old: Model, changes: Mapping[str, Any]) -> Model:
    model = unchecked(old, **changes)
    family = family_of(model)
    for name in model._given.keys() & INTERACTIONS.keys() - family.used.keys():
        if not is_traced(model._given[name]) and model._given[name].any():
            raise ValueError(why_unused(model, name))
        if name in changes and is_traced(changes[name]):
            validity.warn(why_unused(model, name), ValidityWarning)
    if old._given and changes.keys() <= {*family.names(lambda own: own.is_of_mixtures)}:
        vars(model)["_cache"] = old._cache
        return model
    for component in model.components:
        dataclasses.replace(component)  # A new one checks its constants.
    found = resolved(model)
    if is_traced(found):
        return model
    facts = validity.facts_of(family, model.components, found, model._given.keys())
    validity.check_limits(family, model.components, facts, found.derived)
    variants = base_family(model).variants
    if observed := variants.observed(facts) if variants else {}:
        return relabelled(model, choices=tuple(sorted((dict(family.chosen) | observed).items())))
    return model


def _unpickle(origin: Any, choices: Choices, children: Sequence[Any], *labels: Any) -> Model:
    """Earlier releases kept the given numbers in two parts."""
    components, *parts = children
    given = {name: value for part in parts for name, value in part.items()}
    base = registry.BUILT_IN[origin] if isinstance(origin, str) else origin(len(components))
    return Model.tree_unflatten(Labels(base, choices, *labels), (components, given))


@jax.jit
def _alphar(equation: Equation, T: Array, rho: Array, amounts: Array) -> Array:
    return jnp.vectorize(equation.alphar, signature="(),(),(n)->()")(T, rho, amounts)


@jax.jit
def _max_density(equation: Equation, T: Array, amounts: Array) -> Array:
    return jnp.vectorize(equation.max_density, signature="(),(n)->()")(T, amounts)
