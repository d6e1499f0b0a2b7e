"""Trying a user's equation on each pure component, so that a slip shows before a solver fails."""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxeos.kernels.fingerprint import Frozen
from jaxeos.kernels.pointwise import Fields, Shared, pointwise
from jaxeos.models import resolution
from jaxeos.models.family import Family, Limit
from jaxeos.models.form import DensityFunction, Parameters

QUADRATURE_TOLERANCE = 1e-8
# A liquid's temperature comes first. False loops deepen in the cold.
REDUCED_TEMPERATURES = np.array([0.7, 0.3, 0.45, 0.55, 0.85, 0.95])
# From an all but ideal gas to a dense liquid, in steps far shorter than any loop.
PACKINGS = np.linspace(1e-9, 0.9, 90)
NEARLY_IDEAL = 1e-5


class Probe:
    """`finer` is a more exact αʳ, where the family's is a quadrature."""

    def __init__(self, family: Family, finer: DensityFunction | None) -> None:
        self.family, self.finer = family, finer
        self.frozen: Frozen | None = None

    def limits(self, p: Parameters) -> Iterator[Limit]:
        liquid = {name: values[:, 0] for name, values in self._isotherms(p).items()}
        dilute, dense = liquid["alphar"][:, 0], liquid["alphar"][:, -1]
        yield Limit(~(liquid["max_density"][:, 0] > 0), "max_density is not positive", fatal=True)
        yield Limit(~np.isfinite(dense), "the equation is not finite below max_density", fatal=True)
        is_ideal = np.abs(dilute) < NEARLY_IDEAL
        yield Limit(~is_ideal, "at low density alphar must go to 0, and Z to 1", fatal=True)
        is_rough = np.abs(liquid["finer"][:, -1] - dense) > QUADRATURE_TOLERANCE * (1 + abs(dense))
        yield Limit(is_rough, "its integral is not good to 1e-8 (raise `nodes`)")

    def loops(self, p: Parameters) -> dict[str, Any]:
        """Whether any isotherm falls in more than one stretch."""
        falls = np.diff(self._isotherms(p)["pressure"]) < 0
        stretches = (np.diff(falls.astype(int), prepend=0) > 0).sum(-1)
        return {"has_false_loops": True} if stretches.max() > 1 else {}

    def _isotherms(self, p: Parameters) -> Fields:
        """With axes of components, temperatures and packings."""
        shape = len(p.Tc), len(REDUCED_TEMPERATURES), len(PACKINGS)
        common = {name: getattr(p, name) for name in self.family.names(lambda own: own.is_common)}
        points = {name: own[:, None, None, None] for name, own in self.family.derive(p).items()}
        points["Tr, packing"] = np.stack(
            np.meshgrid(REDUCED_TEMPERATURES, PACKINGS, indexing="ij"), -1
        )
        points = {
            name: np.broadcast_to(own, (*shape, own.shape[-1])) for name, own in points.items()
        }
        points = dict(sorted(points.items()))
        if self.frozen is None:
            self.frozen = Frozen(
                self._sample, common, {name: points[name][0, 0, 0] for name in points}
            )
        return pointwise(self.frozen, Shared(common), points, shape)

    def _sample(self, common: Fields, point: Fields) -> Fields:
        form, (Tr, packing), x = self.family.form, point["Tr, packing"], jnp.ones(1)
        T = Tr * point["Tc"][0]
        p = resolution.parameters_at(self.family, T, point | common)
        densest = form.max_density(T, x, p)
        rho = packing * densest
        alphar, slope = jax.value_and_grad(form.alphar, 1)(T, rho, x, p)
        return {
            "max_density": densest,
            "alphar": alphar,
            "finer": self.finer(T, rho, x, p) if self.finer else alphar,
            "pressure": rho * (1 + rho * slope),  # Over RT.
        }
