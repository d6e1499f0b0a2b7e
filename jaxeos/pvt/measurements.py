"""A report's measurements, each with the test that computes it and the error that it may have."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.pvt.depletion import (
    ConstantVolume,
    DifferentialLiberation,
    constant_volume,
    differential_liberation,
)
from jaxeos.pvt.expansion import ConstantComposition, constant_composition
from jaxeos.pvt.reports import Report
from jaxeos.pvt.saturation import SaturationPressure, Swelling, saturation_pressure, swelling
from jaxeos.pvt.surface import Separators, separators


class Kind(NamedTuple):
    compute: Callable[..., Report]
    result: type[Report]
    inputs: tuple[str, ...] = ()
    takes_standard: bool = False

    @property
    def quantities(self) -> list[str]:
        shown = *self.result._of_rows, *self.result._of_whole
        held = "T", "added", "kind", "is_bubble", *(("P",) if self.inputs else ())
        return [name for name in shown if name not in held]


KINDS = {
    "saturation_pressure": Kind(saturation_pressure, SaturationPressure),
    "constant_composition": Kind(constant_composition, ConstantComposition, ("P",)),
    "constant_volume": Kind(constant_volume, ConstantVolume, ("P",)),
    "differential_liberation": Kind(differential_liberation, DifferentialLiberation, ("P",), True),
    "separators": Kind(separators, Separators, ("stages",), True),
    "swelling": Kind(swelling, Swelling, ("gas", "added")),
}
# A good laboratory's errors: relative, and the least for a quantity that may be near zero.
USUAL_ERROR = 0.02
RELATIVE_ERRORS = {"P": 0.003, "P_saturation": 0.01, "api": 0.0, "specific_gravity": 0.002}
RELATIVE_ERRORS |= dict.fromkeys(("density", "oil_density", "volume_factor"), 0.01)
RELATIVE_ERRORS |= {"relative_volume": 0.01, "swelling_factor": 0.01, "liquid_volume": 0.03}
LEAST_ERRORS = {"api": 0.3, "liquid_volume": 0.003, "produced": 0.003}
LEAST_ERRORS |= dict.fromkeys(("solution_gas_ratio", "stage_gas_oil_ratio"), 1.0)


class Test(NamedTuple):
    """One run of a test. A value that was not measured is NaN."""

    kind: str
    inputs: dict[str, Any]
    measured: dict[str, np.ndarray]

    @classmethod
    def of(cls, kind: str, given: Mapping[str, Any], T: Any, standard: Any) -> "Test":
        own = KINDS[kind]
        if not isinstance(given, Mapping):
            raise TypeError(f"{kind} must be a mapping, or a list of them, not {given!r}.")
        known = [*own.inputs, "T", *own.quantities]
        if strange := [name for name in given if name not in known]:
            raise ValueError(arguments.unknown(f"entry of {kind}", strange[0], known))
        if missing := [name for name in own.inputs if name not in given]:
            raise ValueError(f"{kind} needs its {' and '.join(missing)}.")
        inputs = {name: arguments.finite(name, given[name]) for name in own.inputs}
        inputs["T"] = arguments.scalar("T", given.get("T", T))
        if own.takes_standard:
            inputs["standard"] = arguments.finite("standard", standard)
        names = [name for name in own.quantities if name in given]
        return cls(kind, inputs, {name: np.asarray(given[name], float) for name in names})

    def computed(self, model: Model, z: Any) -> Report:
        return KINDS[self.kind].compute(model, z, **self.inputs)

    def errors(self, relative: Mapping[str, float]) -> dict[str, np.ndarray]:
        """Of each value. The rows of a column err together, so many count as little as one."""
        found = {}
        for name, values in self.measured.items():
            label = "P_saturation" if name == "P" else name
            share = relative.get(label, RELATIVE_ERRORS.get(name, USUAL_ERROR))
            size = np.maximum(share * np.abs(values), LEAST_ERRORS.get(name, 0))
            if (size == 0).any() or np.isinf(values).any():
                raise ValueError(
                    f"{name} of {self.kind} has a 0 or an infinity. Write NaN for none."
                )
            found[name] = size * np.sqrt(np.isfinite(values).sum())
        return found


def tests_of(given: Mapping[str, Any], T: Any, standard: Any) -> dict[str, Test]:
    """Under labels, which are numbered where a test was run more than once."""
    found = {}
    for kind, runs in given.items():
        runs = runs if isinstance(runs, Sequence) and not isinstance(runs, str) else [runs]
        for number, run in enumerate(runs, 1):
            found[f"{kind} {number}" if len(runs) > 1 else kind] = Test.of(kind, run, T, standard)
    return found
