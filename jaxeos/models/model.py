"""A model: the face over a family, its components, and the numbers that were given for it."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxeos.kernels.pointwise import MEMBER, Fields, Shared, pointwise
from jaxeos.kernels.tracing import array_module, constant, is_traced, is_zero, require_float64
from jaxeos.models import arguments, description, members, options, registry, resolution, validity
from jaxeos.models.component import CONSTANTS, Component, with_constants
from jaxeos.models.family import Choices, Family, ValidityWarning
from jaxeos.models.form import Equation
from jaxeos.models.members import NO_ROW, Member, Roster
from jaxeos.models.parameter import INTERACTIONS, Parameter
from jaxeos.models.provenance import Provenance, Sources
from jaxeos.models.resolution import PARTLY, Resolution
from jaxeos.models.weights import once_if_alike
from jaxeos.numerics.grid import Shape, nan_unless

_Value = TypeVar("_Value")


class Labels(NamedTuple):
    """All of a model that is no number. `base` is the family before any choice is made."""

    base: Family
    choices: Choices = ()
    provenance: Provenance = Provenance()
    # Discrete parameters have no gradient, which would lead a descent astray, but for these,
    # which were given as traced values.
    traced_counts: frozenset[str] = frozenset()
    # Of a stack: the parameters whose default some members take, and which fluid each member is.
    defaulted: frozenset[str] = frozenset()
    roster: Roster | None = None


class _Contents(NamedTuple):
    components: tuple[Component, ...]
    given: dict[str, Any]  # Each pair parameter, any weights, and the others that were given.
    labels: Labels


@jax.tree_util.register_pytree_node_class
class Model:
    """An immutable pytree, made by `jaxeos.model` or `jaxeos.stack` and changed by `replace`."""

    _labels: Labels
    _own: _Contents | None  # None in a view, which is some rows of another stack.
    _origin: "tuple[Model, Any] | None"  # That stack and those rows, while they give its fluids.
    _cache: dict[Any, Any]  # Plain results that do not depend on the pairs.
    _prepared: dict[Any, Shared]

    @property
    def name(self) -> str:
        return self._labels.base.name

    @property
    def components(self) -> tuple[Component, ...]:
        """In a stack, each constant is an array of its shape."""
        return _contents(self).components

    @property
    def shape(self) -> Shape:
        """Of a stack, or () for one model."""
        if self._own is None and self._origin:
            return self._origin[1].shape
        return getattr(given_to(self).get("kij"), "shape", ())[:-2]

    @property
    def kij(self) -> Any:
        return self._shown("kij")

    @property
    def lij(self) -> Any:
        return self._shown("lij")

    @property
    def weights(self) -> Any:
        """The pytree that `define_model` was given, with this model's values; or None."""
        trees = family_of(self).names(lambda parameter: parameter.tree)
        return self._shown(trees[0]) if trees else None

    @property
    def parameters(self) -> dict[str, Any]:
        """Every constant, parameter and option in use, under the name that `replace` takes."""
        found, names = resolved(self), self._labels.provenance.group_names
        followed = {
            name: constants_of(self, name, "")
            for name in family_of(self).needed_constants()
            if all(getattr(component, name) is not None for component in self.components)
        }
        given = {name: self._shown(name) for name in _wholly_given(self)}
        labels = choices_of(self) | ({"group_names": list(names)} if names else {})
        return dict(sorted((followed | found.known | found.common).items())) | given | labels

    @property
    def sources(self) -> Sources:
        """Where each parameter came from, for each component or pair."""
        check_model(self, "sources")
        names = [component.name for component in self.components]
        assumed = description.assumed_sources(family_of(self), names, given_to(self))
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
        return _evaluated(self, _alphar, x, T=T, rho=rho)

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
        return _evaluated(self, _max_density, x, T=T)

    def replace(self, **parameters: Any) -> "Model":
        """A copy with other values, which may be traced.

        Args:
            **parameters: Interactions, options or component constants, as `jaxeos.model` takes.
                For a stack, a value is for all members alike, or has the stack's axes in front.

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
                kept = given_to(model).keys() - parameters.keys()
                validity.warn_if_unfelt(family_of(model), name, given_to(model).keys(), kept)
        return model

    def _shown(self, name: str) -> Any:
        """As the equation reads it. JAX also fills a model with masks and placeholders."""
        value, parameter = given_to(self)[name], family_of(self).declared[name]
        if not (isinstance(value, np.ndarray | Array) and value.dtype == float):
            return value
        return parameter.shown(once_if_alike(value) if parameter.tree else value)

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return len(_rows_of_stack(self))

    def __getitem__(self, index: Any) -> "Model":
        """One member of a stack or, as in NumPy, a stack of some. No parameter is copied."""
        table, rows = table_of(self)[0], members.indexed(_rows_of_stack(self), index)
        if not rows.shape and not is_traced(rows):
            return _member(table, int(rows))
        return _made(table._labels._replace(roster=None), None, (table, rows))

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A model is immutable: use model.replace({name}=...).")

    def __reduce__(self) -> tuple[Any, ...]:
        *children, (base, choices, *others) = _contents(self)
        return _unpickle, (base.read or base.name, choices, children, *others)

    def __repr__(self) -> str:
        if self.shape:
            heading = f"Stack of {label_of(self)!r} models, of shape {self.shape}"
            return "\n  ".join([heading, *description.roll_call(roster_of(self))])
        settings = description.settings(family_of(self), given_to(self))
        settings += [f"{name}={word!r}" for name, word in choices_of(self).items()]
        heading = f"Model {self.name!r}: {', '.join(settings)}"
        return "\n  ".join([heading, *map(repr, self.components), *provenance_of(self).lines()])

    def tree_flatten(self) -> tuple[tuple[Any, ...], Labels]:
        components, given, labels = _contents(self)
        if shape := self.shape:  # For `vmap`, even what is common must have the stack's axes.
            for name in family_of(self).names(lambda parameter: parameter.tree):
                given = given | {name: _for_each_member(given[name], shape)}
        return (components, given), labels

    @classmethod
    def tree_unflatten(cls, labels: Labels, children: Sequence[Any]) -> "Model":
        components, given = children
        return _made(labels, _Contents(components, given, labels))


def _made(labels: Labels, own: _Contents | None, origin: Any = None) -> Model:
    model = object.__new__(Model)
    vars(model).update(_labels=labels, _own=own, _origin=origin, _cache={}, _prepared={})
    return model


def _contents(model: Model) -> _Contents:
    """A view's are copied from its stack, when something first asks for them."""
    if model._own is not None:
        return model._own
    table, rows = table_of(model)

    def copied() -> _Contents:
        components, given = members.taken(_contents(table)[:2], table.shape, rows)
        roster = roster_of(table)
        return _Contents(
            components, given, model._labels._replace(roster=roster and roster.taken(rows))
        )

    return _kept(model._prepared, _contents, copied)


def _for_each_member(vector: Any, shape: Shape) -> Any:
    if getattr(vector, "shape", ())[:-1] != (1,) * len(shape):
        return vector
    return array_module(vector).broadcast_to(vector, shape + vector.shape[-1:])


def table_of(model: Model) -> tuple[Model, Any]:
    """The stack that holds the numbers, and each member's row in it; or the one model and None."""
    if model._own is None and model._origin:
        return model._origin
    shape = model.shape
    return model, np.arange(math.prod(shape)).reshape(shape) if shape else None


def _rows_of_stack(model: Model) -> Any:
    if not model.shape:
        raise TypeError("This is one model, not a stack: jaxeos.stack(models) makes one.")
    return table_of(model)[1]


def roster_of(model: Model) -> Roster | None:
    """None where it is not known which fluids these are, as inside `vmap`."""
    roster = labels_of(model).roster
    return roster if roster and roster.numbers.shape == model.shape else None


def each_member(model: Model) -> list[Model]:
    return [model[at] for at in np.ndindex(model.shape)]


def _member(table: Model, row: int) -> Model:
    components, given = members.taken(_contents(table)[:2], table.shape, row)
    roster, labels = roster_of(table), table._labels
    member = roster.at(row) if roster else Member(components, labels.provenance, frozenset())
    own = members.own_parameters(family_of(table), given, member)
    choices = options.narrowed(labels.base, labels.choices, given, own)
    is_partial = (
        name
        for name in labels.defaulted & own.keys()
        if is_traced(own[name]) or np.isnan(own[name]).any()
    )
    labels = labels._replace(
        choices=choices, provenance=member.provenance, defaulted=frozenset(is_partial), roster=None
    )
    return Model.tree_unflatten(
        labels, (members.own_components(components, member.components), own)
    )


def build(family: Family, components: Sequence[Component], /, **parameters: Any) -> Model:
    validity.check_distinct(components)
    labels = Labels(family.read(len(components)) if family.read else family)
    blank = Model.tree_unflatten(labels, (tuple(components), {}))
    return _checked(blank, parameters or {"kij": 0.0})


def relabelled(model: Model, **labels: Any) -> Model:
    *children, own = _contents(model)
    return Model.tree_unflatten(own._replace(**labels), children)


def credited(model: Model, sources: Sources) -> Model:
    """The same model, which now says where these parameters came from."""
    copy = relabelled(model, provenance=provenance_of(model).adding(sources))
    vars(copy)["_cache"] = model._cache
    return copy


def unchecked(model: Model, /, **changes: Any) -> Model:
    """As `replace`, but with no test of the limits, which a fit may pass on its way."""
    components, given, (base, choices, provenance, traced_counts, defaulted, roster) = _contents(
        model
    )
    count, stack = len(components), model.shape
    choices = options.choose(base, choices, changes, count, stack)
    family = options.variant(base, choices, "translation" in changes | given)
    options.check_names(base, family, changes)
    # Another temperature function or mixing rule leaves the former's parameters behind.
    outdated = [*changes, *(given.keys() - family.declared.keys())]
    provenance = provenance.without(outdated)
    if "group_names" in changes:
        names = tuple(np.asarray(changes["group_names"], object).tolist())
        provenance = provenance._replace(group_names=names)
    groups = len(provenance.group_names) or options.group_count(family, given | changes)
    sizes = {"n": count, "g": groups}
    values = options.updated(family, given, changes, sizes, stack)
    constants = {
        name: Parameter().checked(name, changes[name], sizes, stack)
        for name in changes.keys() & CONSTANTS.keys()
    }
    counts = changes.keys() & family.names(lambda parameter: parameter.kind == "count")
    traced_counts = (traced_counts - counts) | {name for name in counts if is_traced(values[name])}
    defaulted, roster = defaulted.difference(outdated), roster and roster.without(outdated)
    labels = Labels(base, choices, provenance, traced_counts, defaulted, roster)
    return Model.tree_unflatten(labels, (with_constants(components, constants), values))


def labels_of(model: Model) -> Labels:
    return _contents(model).labels


def base_family(model: Model) -> Family:
    return model._labels.base


def family_of(model: Model) -> Family:
    """The variant that the model's choices make."""
    is_translated = "translation" in given_to(_holder(model))
    return options.variant(base_family(model), model._labels.choices, is_translated)


def count_of(model: Model) -> int:
    """Of its components."""
    return len(_holder(model).components)


def _holder(model: Model) -> Model:
    return model if model._own else table_of(model)[0]


def choices_of(model: Model) -> dict[str, str]:
    base, choices, *_ = model._labels
    return {name: word for name, word in choices if name in base.choices}


def label_of(model: Model) -> str:
    """The name with the pieces that were chosen, such as tc-pr:residual-wilson."""
    pieces = choices_of(model).values() if base_family(model).variants else ()
    return ":".join([model.name, *pieces])


def given_to(model: Model) -> dict[str, Any]:
    """Each pair parameter, any weights, and of the others those that were given."""
    return _contents(model).given


def _wholly_given(model: Model) -> list[str]:
    return [name for name in given_to(model) if name not in model._labels.defaulted]


def provenance_of(model: Model) -> Provenance:
    return model._labels.provenance


def why_unused(model: Model, name: str) -> str:
    return validity.unused(name, model.name, choices_of(model), family_of(model).fitting.natural)


def warn_if_too_hot(model: Model, T: Any) -> None:
    """Of results at these temperatures, if the model then has no sound equilibria."""
    cause = family_of(model).when_hot
    if cause and count_of(model) > 1:
        highest = resolved(_holder(model)).derived["highest_T"]
        for fluid, limit in passed_limits(model, T, highest)[:1]:
            validity.warn(f"With {fluid.name} above {limit:.0f} K, {cause}.", ValidityWarning)


def passed_limits(model: Model, values: Any, limits: Any) -> list[tuple[Component, float]]:
    """The components whose limit a point of theirs is above, the lowest limit first.

    `limits` are for each component of each member of the model's table.
    """
    table, rows = table_of(model)
    if is_traced(values, limits, rows):
        return []
    limits = np.reshape(limits, (-1, count_of(model)))
    highest = np.full(len(limits), -np.inf)
    if rows is None:
        highest[0] = np.fmax.reduce(values, None, initial=-np.inf)
    else:
        np.fmax.at(highest, *np.broadcast_arrays(rows, values))
    passed = np.argwhere(highest[:, None] > limits)
    found = {
        named_components(table, row)[at].name: (named_components(table, row)[at], limits[row, at])
        for row, at in passed
    }
    return sorted(found.values(), key=lambda item: item[1])


def named_components(table: Model, row: int) -> tuple[Component, ...]:
    """Of one member, for their names and ranges."""
    roster = roster_of(table)
    return roster.at(row).components if roster else table.components


def check_model(model: Any, for_one: str = "") -> None:
    """`for_one` names the call, if it takes no stack."""
    require_float64()
    if not isinstance(model, Model):
        raise TypeError(f"Expected a model, made by jaxeos.model(name, components), not {model!r}.")
    if for_one and model.shape:
        raise TypeError(
            f"{for_one} is for one model, but this is a stack of shape {model.shape}. Take its "
            "members one at a time, as in stack[0]."
        )


def points_of(
    model: Model, label: str, amounts: Any, needs: Sequence[str] = (), /, **scalars: Any
) -> tuple[Fields, Shape]:
    """As `arguments.grid`. A point's inputs are NaN if its member lacks what the call `needs`."""
    table, rows = table_of(model)
    if rows is None:
        return arguments.grid(len(table.components), label, amounts, **scalars)
    for name in needs:
        rows = array_module(table, rows).where(_lacks(table, name, rows), NO_ROW, rows)
    points, shape = arguments.grid(len(table.components), label, amounts, rows, **scalars)
    if is_traced(rows) or (rows == NO_ROW).any():
        rows = points[MEMBER]
        points = nan_unless(rows != NO_ROW, points) | {MEMBER: rows.clip(0)}
    return points, shape


def _lacks(table: Model, name: str, rows: Any) -> Any:
    """Whether each of these members lacks a constant, which draws a warning."""
    firsts = [jax.tree.leaves(getattr(component, name))[0] for component in table.components]
    xp = array_module(firsts, rows)
    is_missing = xp.isnan(members.members_first(firsts, table.shape)).reshape(-1, len(firsts))
    is_lacking = is_missing.any(1)[rows]
    if not is_traced(is_lacking) and is_lacking.any():
        row = rows[is_lacking].flat[0]
        fluid = named_components(table, row)[is_missing[row].argmax()]
        message = f"{fluid.name} has no {name}, so the points of its members are INVALID_INPUT."
        validity.warn(message, ValidityWarning)
    return is_lacking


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
    """`make` of the model's table, as the kernels take it, kept for the next call."""
    check_model(model)
    table = _holder(model)
    if make in table._prepared:
        return table._prepared[make]
    shared = Shared(make(table), _contents(table)[:2], table.shape)
    if not shared.is_traced:
        table._prepared[make] = shared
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

    return _kept(model._cache, index, make)


def cached(model: Model, compute: Callable[[Model], _Value]) -> _Value:
    """Keep arrays that depend on the pure components alone. A view takes its stack's."""
    if model._origin:
        table, rows = model._origin
        return members.taken(cached(table, compute), table.shape, rows)
    return _kept(model._cache, compute, lambda: compute(model))


def _kept(cache: dict[Any, Any], key: Any, compute: Callable[[], _Value]) -> _Value:
    if key not in cache:
        value = compute()
        if is_traced(value):
            return value
        cache[key] = value
    return cache[key]


def constants_of(model: Model, name: str, purpose: str) -> Any:
    validity.check_present(model.components, name, purpose)
    return members.members_first([getattr(own, name) for own in model.components], model.shape)


def given_numbers(model: Model) -> tuple[Fields, Fields]:
    """The components' own constants and given parameters; and the parameters common to them."""
    family, count = family_of(model), len(model.components)
    required = family.names(lambda own: own.default is None and (count > 1 or not own.is_of_groups))
    if missing := [name for name in required if name not in given_to(model)]:
        raise ValueError(f"The model {family.name} needs {', '.join(missing)}.")
    own = {
        name: constants_of(model, name, f"The model {family.name}")
        for name in family.needed_constants(_wholly_given(model))
    }
    for name, value in _given_where(model, lambda parameter: parameter.is_of_components).items():
        own[PARTLY + name if name in model._labels.defaulted else name] = value
    common, for_all = {}, (None,) * len(model.shape)
    for name in family.names(lambda parameter: parameter.is_common):
        parameter = family.declared[name]
        value = given_to(model).get(name, np.asarray(parameter.default)[*for_all, ...])
        common[name] = once_if_alike(value) if parameter.tree and for_all else value
    return own, common


def resolved(model: Model) -> Resolution:
    require_float64()
    return cached(model, _resolve)


def _resolve(model: Model) -> Resolution:
    return resolution.resolve(family_of(model), *given_numbers(model), model.shape)


def _given_where(model: Model, test: Callable[[Parameter], bool]) -> Fields:
    family, found = family_of(model), {}
    for name in (name for name in family.names(test) if name in given_to(model)):
        is_discrete = family.declared[name].kind in ("count", "flag")
        is_held = is_discrete and name not in model._labels.traced_counts
        found[name] = constant(given_to(model)[name]) if is_held else given_to(model)[name]
    return found


def _checked(old: Model, changes: Mapping[str, Any]) -> Model:
    model = unchecked(old, **changes)
    family = family_of(model)
    for name in given_to(model).keys() & INTERACTIONS.keys() - family.used.keys():
        if not is_traced(given_to(model)[name]) and given_to(model)[name].any():
            raise ValueError(why_unused(model, name))
        if name in changes and is_traced(changes[name]):
            validity.warn(why_unused(model, name), ValidityWarning)
    if given_to(old) and changes.keys() <= {*family.names(lambda own: own.is_of_mixtures)}:
        vars(model).update(_cache=old._cache, _origin=old._origin)
        return model
    if not model.shape:
        observed = _within_limits(model, lambda: resolved(model))
    elif is_traced(found := resolved(model)):
        return model
    else:
        observed = {}
        for row, member in enumerate(each_member(model)):
            observed |= _within_limits(
                member, functools.partial(members.taken, found, model.shape, row)
            )
    if observed:
        return relabelled(model, choices=tuple(sorted((dict(family.chosen) | observed).items())))
    return model


def _within_limits(model: Model, resolve: Callable[[], Resolution]) -> dict[str, Any]:
    """Refuses one model or warns of it, and gives the choices that follow from what it does."""
    for component in model.components:
        dataclasses.replace(component)  # A new one checks its constants.
    if is_traced(found := resolve()):
        return {}
    family, variants = family_of(model), base_family(model).variants
    facts = validity.facts_of(family, model.components, found, given_to(model).keys())
    validity.check_limits(family, model.components, facts, found.derived)
    return variants.observed(facts) if variants else {}


def _unpickle(origin: Any, choices: Choices, children: Sequence[Any], *labels: Any) -> Model:
    """Earlier releases kept the given numbers in two parts."""
    components, *parts = children
    given = {name: value for part in parts for name, value in part.items()}
    base = registry.BUILT_IN[origin] if isinstance(origin, str) else origin(len(components))
    return Model.tree_unflatten(Labels(base, choices, *labels), (components, given))


def _evaluated(model: Model, function: Callable[..., Fields], x: Any, **scalars: Any) -> Array:
    points, shape = points_of(model, "x", x, **scalars)
    if MEMBER in points:
        return jnp.asarray(
            pointwise(function, prepared(model, equation_of), points, shape)["value"]
        )
    return _on_grid(function, len(shape), equation_of(model), points)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _on_grid(function: Callable[..., Fields], axes: int, equation: Equation, points: Fields) -> Any:
    for _ in range(axes):
        function = jax.vmap(function, (None, 0))
    return function(equation, points)["value"]


def _alphar(equation: Equation, point: Fields) -> Fields:
    return {"value": equation.alphar(point["T"], point["rho"], point["z"])}


def _max_density(equation: Equation, point: Fields) -> Fields:
    return {"value": equation.max_density(point["T"], point["z"])}
