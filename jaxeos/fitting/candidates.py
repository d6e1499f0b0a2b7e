"""A model at trial values of the numbers that a fit adjusts, and a point's slopes in them."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.equilibrium.pure.curves import Fluid, fluid_of
from jaxeos.fitting.entries import Entry, read, written
from jaxeos.kernels.fingerprint import Frozen
from jaxeos.kernels.pointwise import Fields
from jaxeos.models import resolution
from jaxeos.models.editing import unchecked
from jaxeos.models.model import Model
from jaxeos.models.preparation import given_numbers, resolved
from jaxeos.models.record import family_of


class Candidate(NamedTuple):
    """`own` has the components' constants and given parameters, if any of those is adjusted."""

    fluid: Fluid
    own: Fields


class Variation(NamedTuple):
    """How a kernel makes the fluid from the adjusted numbers."""

    entries: tuple[Entry, ...]
    derive: Frozen | None

    def linearise(
        self, candidate: Candidate, deviations: Callable[[Fluid], tuple[Array, Fields]]
    ) -> Fields:
        """One row's `values` and `jacobian`, zero where they are missing, and its other fields."""

        def known(numbers: Array) -> tuple[Array, Fields]:
            values, others = deviations(self.fluid(candidate, numbers))
            values = jnp.where(jnp.isnan(values), 0, values)
            return values, others | {"values": values}

        numbers = read(candidate.fluid.equation.values | candidate.own, self.entries)
        # A row has few residuals, and there may be thousands of weights.
        differentiate = jax.jacfwd if self.entries[-1].places else jax.jacrev
        jacobian, fields = differentiate(known, has_aux=True)(numbers)
        return fields | {"jacobian": jnp.where(jnp.isfinite(jacobian), jacobian, 0)}

    def fluid(self, candidate: Candidate, numbers: Array | np.ndarray) -> Fluid:
        """Its pure curves stay as they are, since they only start the solvers."""
        old = candidate.fluid.equation
        own, common, pairs = (
            arrays | written(arrays, self.entries, numbers)
            for arrays in (candidate.own, old.common, old.pairs)
        )
        pure = resolution.derived_part(self.derive(common, own)) if self.derive else old.pure
        equation = dataclasses.replace(old, pure=pure, common=common, pairs=pairs)
        return candidate.fluid._replace(equation=equation)


class Candidates:
    """Of one model. `arrays` has each parameter or constant that an entry belongs to."""

    def __init__(self, model: Model, entries: tuple[Entry, ...]) -> None:
        family, self.model = family_of(model), model
        names = list(dict.fromkeys(entry.name for entry in entries))
        self.pairs = [
            name for name, own in family.declared.items() if own.is_of_pairs and name in names
        ]
        self.first = Candidate(fluid_of(model, self.pairs), {})
        self.changes_components = len(self.pairs) < len(names)
        known = model.parameters | resolved(model).common if self.changes_components else {}
        self.arrays = {name: (known | self.first.fluid.equation.pairs)[name] for name in names}
        self.variation, self.start = Variation(entries, None), read(self.arrays, entries)
        if self.changes_components:
            fluid, own = self(self.start)
            derive = resolution.derivation(family, own, fluid.equation.common)
            self.variation = Variation(entries, derive)

    def changes(self, numbers: np.ndarray) -> Fields:
        """As `replace` takes them."""
        changed, declared = (
            written(self.arrays, self.variation.entries, numbers),
            family_of(self.model).declared,
        )
        return {
            name: declared[name].shown(array) if name in declared else array
            for name, array in changed.items()
        }

    def __call__(self, numbers: np.ndarray) -> Candidate:
        if not self.changes_components:
            return Candidate(self.variation.fluid(self.first, numbers), {})
        changes = self.changes(numbers)
        model = unchecked(self.model, **changes)
        own, common = given_numbers(model)
        own |= {name: changes[name] for name in changes if name not in {*common, *self.pairs}}
        return Candidate(fluid_of(model, self.pairs), own)
