"""A model's heavy end tuned to a report, by least squares with exact derivatives."""

import dataclasses
import functools
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from scipy.optimize import least_squares

from jaxeos.fitting.measurements import DataWarning
from jaxeos.models import arguments, validity
from jaxeos.models.family import ValidityWarning
from jaxeos.models.model import Model
from jaxeos.models.record import check_model, credited
from jaxeos.pvt import knobs
from jaxeos.pvt.correlations import STANDARD
from jaxeos.pvt.measurements import KINDS, Test, tests_of
from jaxeos.pvt.reports import Report
from jaxeos.results import Tabular, format_table

LOST = 100.0  # In errors: what a measurement costs if the model gives no value for it.
MOST_EVALUATIONS, TOLERANCE = 60, 1e-5
Runs = Mapping[str, Any] | Sequence[Mapping[str, Any]] | None


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Tuning(Tabular):
    """The tuned `model`, and under each test's label its results `before` and `after`.

    `values` are the parameters, which started at 0. Their standard `errors` follow from the
    measurements' assumed errors and from the pull. `measured` has each test's measurements.
    """

    model: Model
    values: dict[str, float]
    errors: dict[str, float]
    before: dict[str, Report]
    after: dict[str, Report]
    measured: dict[str, dict[str, np.ndarray]]
    converged: bool

    _shown_rows = None

    def table(self) -> dict[str, np.ndarray]:
        """Each quantity's mean deviation in %, over its `points` that are not 0.

        `lost` counts the points at which the tuned model has no value.
        """
        rows = []
        for label, quantities in self.measured.items():
            for name, values in quantities.items():
                before, after = (getattr(own[label], name) for own in (self.before, self.after))
                lost = (np.isfinite(values) & np.isnan(after)).sum()
                deviations = _deviation(before, values), _deviation(after, values)
                rows.append((label, name, np.isfinite(values).sum(), *deviations, lost))
        headings = "test", "quantity", "points", "before_percent", "after_percent", "lost"
        return dict(zip(headings, map(np.array, zip(*rows, strict=True)), strict=True))

    def __repr__(self) -> str:
        heading = "Tuning" if self.converged else "Tuning, which did not converge"
        lines = [
            f"{name} {value:+.4f} ± {self.errors[name]:.4f}" for name, value in self.values.items()
        ]
        return "\n".join([heading, format_table(self.table(), None), "", *lines])


def tune(
    model: Model,
    z: ArrayLike,
    *,
    T: float,
    P_saturation: float | None = None,
    api: float | None = None,
    constant_composition: Runs = None,
    constant_volume: Runs = None,
    differential_liberation: Runs = None,
    separators: Runs = None,
    swelling: Runs = None,
    parameters: Sequence[str] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    pull: float = 1.0,
    errors: Mapping[str, float] | None = None,
    cuts: Sequence[str] | None = None,
    standard: Any = STANDARD,
) -> Tuning:
    """Tune the cuts' constants, densities and kij to any of a report's measurements together.

    A test is a mapping, or a list of them, of its inputs and its measurements, in SI units and
    under the names that its function and its result have. NaN stands for a value not measured.

    Args:
        model: From `characterize` or `read_e300`, or any other.
        z: The fluid's amounts.
        T: The reservoir's temperature in K. A test may have a "T" of its own.
        P_saturation: In Pa.
        api: The stock-tank oil's gravity, after one flash to standard conditions. After
            separators, give it in `separators`.
        constant_composition: Such as `{"P": [...], "relative_volume": [...]}`.
        constant_volume: Such as `{"P": [...], "liquid_volume": [...]}`.
        differential_liberation: Such as `{"P": [...], "volume_factor": [...]}`.
        separators: Such as `[{"stages": [...], "gas_oil_ratio": 140, "api": 40.5}]`.
        swelling: Such as `{"gas": [...], "added": [...], "P_saturation": [...]}`.
        parameters: By default all that the model feels of "Tc", "Pc", "omega" and "density", which
            are relative changes; each with "_spread", which stretches its logarithm over the
            cuts; and "kij_methane", "kij_CO2" and "kij_nitrogen", which are added to each cut's.
        bounds: For any of those, in place of the usual ones.
        pull: Toward the starting values. At 1, moving a parameter by its correlation's usual
            error costs as much as missing a quantity by its own.
        errors: Relative ones under the quantities' names, in place of a good laboratory's.
        cuts: The names of the components to tune. By default, the heavy ones with no CAS number.
        standard: T and P, by default 60 °F and 1 atm.

    Returns:
        The tuned model, its parameters, and every test before and after.

    Examples:
        >>> model, z = jx.characterize({"C1": 45, "C7+": 55}, 0.218, 0.85, cuts=1)
        >>> tuned = jx.pvt.tune(model, z, T=370, P_saturation=2e7)
        >>> print(f"{jx.pvt.saturation_pressure(tuned.model, z, T=370).P:.2e}")
        2.00e+07
    """
    check_model(model, "Tuning")
    z, pull = arguments.finite("z", z), float(arguments.scalar("pull", pull))
    if z.ndim != 1 or pull < 0:
        raise ValueError("Tuning takes one composition, and a pull that is not negative.")
    runs = constant_composition, constant_volume, differential_liberation, separators, swelling
    saturation = None if P_saturation is None else {"P": P_saturation}
    given = {kind: own for kind, own in zip(KINDS, (saturation, *runs), strict=True) if own}
    tests = tests_of(given, T, standard)
    if api is not None:
        tests["stock tank"] = Test.of("separators", {"stages": [standard], "api": api}, T, standard)
    before = _computed(tests, model, z)
    places = knobs.cuts_of(model, cuts)
    names = _names(model, places, parameters)
    widths = np.array([knobs.KNOBS[name].width for name in names])
    limits = _limits(names, bounds or {})
    data = [(own.inputs, own.measured, own.errors(_known(errors, tests))) for own in tests.values()]
    layout = names, places, tuple(own.kind for own in tests.values())

    @functools.lru_cache(1)  # SciPy asks for the misses and for their slopes in turn.
    def linearised(*steps: float) -> tuple[np.ndarray, np.ndarray]:
        slopes, misses = _slopes_and_misses(steps * widths, model, z, data, layout)
        pulled = np.append(misses, pull * np.array(steps))
        return pulled, np.vstack([np.nan_to_num(slopes) * widths, pull * np.eye(len(names))])

    found = least_squares(
        lambda steps: linearised(*steps)[0],
        np.clip(0, *limits) / widths,
        lambda steps: linearised(*steps)[1],
        limits / widths,
        ftol=TOLERANCE,
        xtol=TOLERANCE,
        max_nfev=MOST_EVALUATIONS,
    )
    values = dict(zip(names, (found.x * widths).tolist(), strict=True))
    tuned = _tuned_model(model, places, values)
    outcome = Tuning(
        tuned,
        values,
        dict(zip(names, (_standard_errors(found.jac) * widths).tolist(), strict=True)),
        before,
        _computed(tests, tuned, z),
        {label: own.measured for label, own in tests.items()},
        bool(found.success),
    )
    _warn_of(outcome, limits)
    return outcome


@functools.partial(jax.jit, static_argnames="layout")
def _slopes_and_misses(
    values: Array, model: Model, z: Array, data: list[Any], layout: Any
) -> tuple[Array, Array]:
    """Each miss is in units of its measurement's error."""
    names, places, kinds = layout

    def misses(values: Array) -> tuple[Array, Array]:
        trial, found = knobs.turned(model, places, dict(zip(names, values, strict=True))), []
        for kind, (inputs, measured, errors) in zip(kinds, data, strict=True):
            computed = KINDS[kind].compute(trial, z, **inputs)
            for name, wanted in measured.items():
                miss = (getattr(computed, name) - wanted) / errors[name]
                found.append(jnp.where(jnp.isnan(miss), LOST * jnp.isfinite(wanted), miss).ravel())
        return (jnp.concatenate(found),) * 2

    return jax.jacfwd(misses, has_aux=True)(values)


def _computed(tests: dict[str, Test], model: Model, z: Any) -> dict[str, Report]:
    if not any(
        np.isfinite(values).any() for own in tests.values() for values in own.measured.values()
    ):
        raise ValueError("Tuning needs some measurement, such as P_saturation.")
    found = {label: own.computed(model, z) for label, own in tests.items()}
    for label, own in tests.items():
        for name, values in own.measured.items():
            if values.shape != (shape := np.shape(getattr(found[label], name))):
                raise ValueError(f"{name} of {label} has shape {values.shape}, but needs {shape}.")
    return found


def _names(model: Model, places: Sequence[int], wanted: Sequence[str] | None) -> tuple[str, ...]:
    offered = knobs.available(model, places)
    names = offered if wanted is None else [wanted] if isinstance(wanted, str) else wanted
    if not names:
        raise ValueError("Tuning needs some parameter.")
    return tuple(dict.fromkeys(arguments.one_of("parameter", name, offered) for name in names))


def _limits(names: Sequence[str], bounds: Mapping[str, tuple[float, float]]) -> np.ndarray:
    """The lower ones, and the upper."""
    for name, pair in bounds.items():
        arguments.one_of("parameter in bounds", name, names)
        if np.shape(pair) != (2,) or not -1 < pair[0] < pair[1]:
            raise ValueError(f"The bounds of {name} must be two changes above -1, the lower first.")
    usual = {name: (-knobs.KNOBS[name].bound, knobs.KNOBS[name].bound) for name in names}
    return np.array([bounds.get(name, usual[name]) for name in names], float).T


def _known(errors: Mapping[str, float] | None, tests: dict[str, Test]) -> Mapping[str, float]:
    names = ["P_saturation", *(name for own in tests.values() for name in own.measured)]
    for name, share in (errors or {}).items():
        arguments.one_of("quantity in errors", name, list(dict.fromkeys(names)))
        if not arguments.scalar(name, share) > 0:
            raise ValueError(f"The error of {name} must be positive.")
    return errors or {}


def _tuned_model(model: Model, places: Sequence[int], values: dict[str, float]) -> Model:
    with warnings.catch_warnings(action="ignore", category=ValidityWarning):
        tuned = knobs.turned(model, places, values)
    note = f"tuned to measurements, by {', '.join(values)}"
    return credited(tuned, {"tuning": {model.components[at].name: note for at in places}})


def _standard_errors(slopes: np.ndarray) -> np.ndarray:
    """Infinite if nothing fixes the parameters, as may be with no pull."""
    if np.linalg.matrix_rank(slopes) < slopes.shape[1]:
        return np.full(slopes.shape[1], np.inf)
    return np.asarray(np.linalg.norm(np.linalg.pinv(slopes), axis=1))


def _deviation(computed: Any, measured: np.ndarray) -> float:
    counts = np.isfinite(computed + measured) & (measured != 0)
    ratios = np.asarray(computed)[counts] / measured[counts]
    return float(100 * np.abs(ratios - 1).mean()) if counts.any() else np.nan


def _warn_of(outcome: Tuning, limits: np.ndarray) -> None:
    values = np.array(list(outcome.values.values()))
    is_held = (np.abs(limits - values) < 1e-3 * np.ptp(limits, axis=0)).any(0)
    if is_held.any():
        held = ", ".join(np.array(list(outcome.values))[is_held])
        validity.warn(f"Tuning ended on the bounds of {held}. Check the report.", DataWarning)
    if lost := outcome.table()["lost"].sum():
        validity.warn(f"The tuned model has no value for {lost} of the measurements.", DataWarning)
    if not outcome.converged:
        validity.warn("Tuning did not converge. Its model is the best that it met.", DataWarning)
