"""A model as users see it: a face over a family, its components, and the numbers given for it."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxeos.kernels.pointwise import Fields, pointwise
from jaxeos.kernels.tracing import is_traced
from jaxeos.models import description, registry, validity
from jaxeos.models.component import CONSTANTS, Component
from jaxeos.models.editing import checked
from jaxeos.models.family import Choices, Family
from jaxeos.models.form import Equation
from jaxeos.models.points import points_of
from jaxeos.models.preparation import constants_of, equation_of, prepared, resolved
from jaxeos.models.provenance import Sources
from jaxeos.models.record import (
    Labels,
    Record,
    check_model,
    choices_of,
    contents_of,
    family_of,
    given_to,
    label_of,
    provenance_of,
    roster_of,
    wholly_given,
)
from jaxeos.models.weights import once_if_alike


@jax.tree_util.register_pytree_node_class
class Model(Record):
    """An immutable pytree, made by `jaxeos.model` or `jaxeos.stack` and changed by `replace`."""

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
        given = {name: self._shown(name) for name in wholly_given(self)}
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
            -0.0437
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
        model = checked(self, parameters)
        for name in (name for name in CONSTANTS if name in parameters):
            old, new = ([getattr(c, name) for c in side.components] for side in (self, model))
            if is_traced(old, new) or not np.array_equal(old, new):
                left = given_to(model).keys() - parameters.keys()
                validity.warn_if_unfelt(family_of(model), name, given_to(model).keys(), left)
        return model

    def _shown(self, name: str) -> Any:
        """As the equation reads it. JAX also fills a model with masks and placeholders."""
        value, parameter = given_to(self)[name], family_of(self).declared[name]
        if not (isinstance(value, np.ndarray | Array) and value.dtype == float):
            return value
        return parameter.shown(once_if_alike(value) if parameter.tree else value)

    def __reduce__(self) -> tuple[Any, ...]:
        *children, (base, choices, *others) = contents_of(self)
        return _unpickle, (base.read or base.name, choices, children, *others)

    def __repr__(self) -> str:
        if self.shape:
            heading = f"Stack of {label_of(self)!r} models, of shape {self.shape}"
            return "\n  ".join([heading, *description.roll_call(roster_of(self))])
        settings = description.settings(family_of(self), given_to(self))
        settings += [f"{name}={word!r}" for name, word in choices_of(self).items()]
        heading = f"Model {self.name!r}: {', '.join(settings)}"
        notes = provenance_of(self).lines() + description.advice(family_of(self), given_to(self))
        return "\n  ".join([heading, *map(repr, self.components), *notes])


def build(family: Family, components: Sequence[Component], /, **parameters: Any) -> Model:
    validity.check_distinct(components)
    labels = Labels(family.read(len(components)) if family.read else family)
    blank = Model.tree_unflatten(labels, (tuple(components), {}))
    return checked(blank, parameters or {"kij": 0.0})


def _unpickle(origin: Any, choices: Choices, children: Sequence[Any], *labels: Any) -> Model:
    components, given = children
    base = registry.BUILT_IN[origin] if isinstance(origin, str) else origin(len(components))
    return Model.tree_unflatten(Labels(base, choices, *labels), (components, given))


def _evaluated(model: Model, function: Callable[..., Fields], x: Any, **scalars: Any) -> Array:
    points, shape = points_of(model, "x", x, **scalars)
    return jnp.asarray(pointwise(function, prepared(model, equation_of), points, shape)["value"])


def _alphar(equation: Equation, point: Fields) -> Fields:
    return {"value": equation.alphar(point["T"], point["rho"], point["z"])}


def _max_density(equation: Equation, point: Fields) -> Fields:
    return {"value": equation.max_density(point["T"], point["z"])}
