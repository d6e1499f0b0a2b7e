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
from jaxeos.kernels.tracing import array_module, is_traced, require_float64
from jaxeos.models import arguments, resolution, validity
from jaxeos.models.component import CONSTANTS, Component
from jaxeos.models.family import Equation, Family, Parameters
from jaxeos.models.registry import BUILT_IN
from jaxeos.models.resolution import Resolution

INTERACTIONS = ("kij", "lij", "dkij_dT")

_Value = TypeVar("_Value")


@jax.tree_util.register_pytree_node_class
class Model:
    """An immutable pytree, made by `jaxeos.model` and changed by `replace`."""

    components: tuple[Component, ...]
    _family: Family
    _choices: tuple[tuple[str, str], ...]
    _options: dict[str, Any]  # Only those that were given: the rest follow the constants.
    _interactions: dict[str, Any]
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
        return {**resolved(self).known, **self._interactions, **dict(self._choices)}

    def alphar(self, T: ArrayLike, rho: ArrayLike, x: ArrayLike | None = None) -> Array:
        """The residual Helmholtz energy over RT."""
        points, _ = arguments.grid(len(self.components), "x", x, T=T, rho=rho)
        return _alphar(equation_of(self), points["T"], points["rho"], points["z"])

    def max_density(self, T: ArrayLike, x: ArrayLike | None = None) -> Array:
        """The density at which the pressure diverges, in mol/m³."""
        points, _ = arguments.grid(len(self.components), "x", x, T=T)
        return _max_density(equation_of(self), points["T"], points["z"])

    def replace(self, **parameters: Any) -> "Model":
        """A copy with other interactions, options or component constants."""
        model = unchecked(self, **parameters)
        if self._cache and parameters.keys() <= set(INTERACTIONS):
            vars(model)["_cache"] = self._cache
        else:
            _check(model)
        if not uses_lij(model) and not is_traced(model.lij) and model.lij.any():
            raise ValueError(validity.no_lij(model.name, choices_of(model)))
        return model

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A model is immutable: use model.replace({name}=...).")

    def __reduce__(self) -> tuple[Any, ...]:
        family = self.name if self.name in BUILT_IN else self._family
        return _unpickle, (family, self._choices, self.tree_flatten()[0])

    def __repr__(self) -> str:
        shown = {**self._interactions, **self._options}
        settings = [f"{name}={_brief(value)}" for name, value in shown.items()]
        settings += [f"{name}={word!r}" for name, word in self._choices]
        lines = [f"Model {self.name!r}: {', '.join(settings)}", *map(repr, self.components)]
        return "\n  ".join(lines)

    def tree_flatten(self) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        return (self.components, self._options, self._interactions), (self._family, self._choices)

    @classmethod
    def tree_unflatten(cls, static: tuple[Any, ...], children: Sequence[Any]) -> "Model":
        model = object.__new__(cls)
        names = ("_family", "_choices", "components", "_options", "_interactions")
        vars(model).update(zip(names, (*static, *children), strict=True), _cache={}, _prepared={})
        return model


def build(family: Family, components: Sequence[Component], **parameters: Any) -> Model:
    validity.check_distinct(components)
    if family.name not in BUILT_IN:
        resolution.forget(family)
    choices = tuple((name, words[0]) for name, words in family.choices.items())
    blank = Model.tree_unflatten((family, choices), (tuple(components), {}, {}))
    return blank.replace(**{"kij": 0.0, "lij": 0.0, **parameters})


def unchecked(model: Model, **parameters: Any) -> Model:
    """As `replace`, but with no test of the limits, which a fit may pass on its way."""
    family, count = model._family, len(model.components)
    components, choices = list(model.components), dict(model._choices)
    options, interactions = dict(model._options), dict(model._interactions)
    for name, value in parameters.items():
        if name in INTERACTIONS:
            interactions[name] = arguments.pair_matrix(name, value, count)
        elif name in family.choices:
            choices[name] = arguments.one_of(name, value, family.choices[name])
        elif name in family.settings:
            options[name] = arguments.scalar(name, value)
        elif name in family.parameters:
            options[name] = arguments.per_component(name, value, count)
        elif name in CONSTANTS:
            values = arguments.per_component(name, value, count)
            pairs = zip(components, values, strict=True)
            components = [dataclasses.replace(old, **{name: new}) for old, new in pairs]
        else:
            raise TypeError(
                arguments.unknown(f"option of {family.name}", name, option_names(family))
            )
    return Model.tree_unflatten(
        (family, tuple(choices.items())), (tuple(components), options, interactions)
    )


def option_names(family: Family) -> list[str]:
    return [*INTERACTIONS, *family.parameters, *family.settings, *family.choices, *CONSTANTS]


def family_of(model: Model) -> Family:
    return model._family


def choices_of(model: Model) -> dict[str, str]:
    return dict(model._choices)


def uses_lij(model: Model) -> bool:
    return model._family.uses_lij(Parameters(**dict(model._choices)))


def given_options(model: Model) -> dict[str, Any]:
    return {**model._options, **model._interactions, **dict(model._choices)}


def equation_of(model: Model) -> Equation:
    require_float64()
    if not isinstance(model, Model):
        raise TypeError(f"Expected a model, made by jaxeos.model(name, components), not {model!r}.")
    found = resolved(model)
    interactions = dict(model._interactions)
    # Few users give an lij, and without one a mixture's size costs n in place of n².
    if not is_traced(model.lij) and not np.any(model.lij):
        del interactions["lij"]
    return Equation(found.derived, interactions, found.traces)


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
        options = {
            key: value[index, None] if value.ndim else value
            for key, value in model._options.items()
        }
        blank = dict.fromkeys(("kij", "lij"), np.zeros((1, 1)))
        return Model.tree_unflatten(
            model.tree_flatten()[1], ((model.components[index],), options, blank)
        )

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
    family = model._family
    names = dict.fromkeys(("Tc", *family.constants))
    constants = {name: constants_of(model, name, f"The model {family.name}") for name in names}
    return constants | model._options


def resolved(model: Model) -> Resolution:
    def compute() -> Resolution:
        require_float64()
        return resolution.resolve(model._family, model._choices, given_numbers(model))

    return cached(model, "resolved", compute)


def _unpickle(family: Family | str, choices: Any, children: Sequence[Any]) -> Model:
    return Model.tree_unflatten((BUILT_IN.get(family, family), choices), children)


def _check(model: Model) -> None:
    known, derived = resolved(model)[:2]
    if not is_traced(known, derived):
        facts = {**known, **derived, **dict(model._choices), "given": set(model._options)}
        validity.check_limits(model._family, model.components, facts, derived)


def _brief(value: Any) -> str:
    if is_traced(value) or not isinstance(value, np.ndarray | Array):
        return repr(value)
    array = np.asarray(value)
    if array.ndim == 2:
        unlike = array[~np.eye(len(array), dtype=bool)]
        array = np.append(unlike, 0)[0] if len(set(unlike)) <= 1 else array
    return f"{array:.6g}" if array.ndim == 0 else str(array.round(6).tolist())


@jax.jit
def _alphar(equation: Equation, T: Array, rho: Array, amounts: Array) -> Array:
    return jnp.vectorize(equation.alphar, signature="(),(),(n)->()")(T, rho, amounts)


@jax.jit
def _max_density(equation: Equation, T: Array, amounts: Array) -> Array:
    return jnp.vectorize(equation.max_density, signature="(),(n)->()")(T, amounts)
