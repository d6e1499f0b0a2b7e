"""The properties of one homogeneous phase."""

import dataclasses
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxeos.kernels.pointwise import Shared
from jaxeos.models import arguments
from jaxeos.models.form import Equation
from jaxeos.models.ideal_gas import HeatCapacity
from jaxeos.models.model import Model
from jaxeos.models.points import points_of, warn_outside_range
from jaxeos.models.preparation import constants_of, equation_of, prepared
from jaxeos.numerics.grid import Fields, Problem, nan_unless, solve_grid
from jaxeos.numerics.linear import is_positive_definite
from jaxeos.numerics.status import Status, verdict
from jaxeos.properties import helmholtz
from jaxeos.properties.caloric import enthalpy_and_entropy, heat_capacities, warn_beyond_range
from jaxeos.properties.density import find_log_odds
from jaxeos.properties.helmholtz import Phase
from jaxeos.results import Result, Values, result

PHASES = ("stable", "liquid", "vapor")


@result
class State(Result):
    """One phase. Residuals are against the ideal gas at the same T and P.

    Where P ≤ 0 there is no such gas, so `lnphi` and `s_res` are NaN.
    """

    T: Values
    P: Values
    rho: Values
    Z: Values
    lnphi: Values
    h_res: Values
    s_res: Values
    cp_res: Values
    locally_stable: Values
    status: Values


@result
class TotalProperties(Result):
    """One phase, ideal gas included. Each pure ideal gas has h = s = 0 at 298.15 K and 1 atm."""

    T: Values
    P: Values
    rho: Values
    h: Values
    s: Values
    cp: Values
    cv: Values
    speed_of_sound: Values
    joule_thomson: Values
    status: Values


def state(
    model: Model,
    x: ArrayLike | None = None,
    *,
    T: ArrayLike,
    rho: ArrayLike | None = None,
    P: ArrayLike | None = None,
    phase: str = "stable",
) -> State:
    """One homogeneous phase, stable or not; `flash` says whether it would split.

    Args:
        model: Any model.
        x: Amounts, on the last axis.
        T: Temperature in K.
        rho: Density in mol/m³.
        P: In place of `rho`, pressure in Pa.
        phase: At given P, the root of least Gibbs energy ("stable"), the densest ("liquid") or
            the lightest ("vapor"). Where there is one root, all three give it.

    Returns:
        `Z`, `lnphi` and the residual properties at each point.

    Examples:
        >>> print(f"{jx.state(jx.model('pr', 'methane'), T=300, P=1e7).Z:.4f}")
        0.8339
    """
    fields = _solve(_Residuals(phase), model, prepared(model, _residual_part), x, T, rho, P)
    logarithms = {name: fields[name] for name in ("lnphi", "s_res")}
    return State(**fields | nan_unless(fields["P"] > 0, logarithms))


def total_properties(
    model: Model,
    x: ArrayLike | None = None,
    *,
    T: ArrayLike,
    rho: ArrayLike | None = None,
    P: ArrayLike | None = None,
    phase: str = "stable",
) -> TotalProperties:
    """As `state`, for the properties that need each component's `cp_ideal` and `molar_mass`.

    They are those of one phase, even where it would split: `stream` gives the equilibrium's.

    Args:
        model: Any model.
        x: Amounts, on the last axis.
        T: Temperature in K.
        rho: Density in mol/m³.
        P: In place of `rho`, pressure in Pa.
        phase: "stable", "liquid" or "vapor", as in `state`.

    Returns:
        `h` in J/mol; `s`, `cp` and `cv` in J/(mol K); `speed_of_sound` in m/s; `joule_thomson`
        in K/Pa.

    Examples:
        >>> print(f"{jx.total_properties(jx.model('pr', 'methane'), T=300, P=1e7).cp:.1f}")
        48.1
    """
    shared = prepared(model, _with_ideal_gas)
    found = TotalProperties(**_solve(_Totals(phase), model, shared, x, T, rho, P))
    warn_beyond_range(model, found.T)
    return found


def _residual_part(model: Model) -> tuple[Equation]:
    return (equation_of(model),)


def _with_ideal_gas(model: Model) -> tuple[Any, ...]:
    return (
        equation_of(model),
        heat_capacities(model, "total_properties"),
        constants_of(model, "molar_mass", "total_properties"),
    )


def _solve(
    problem: "_OnePhase", model: Model, shared: Shared, x: Any, T: Any, rho: Any, P: Any
) -> Fields:
    arguments.one_of("phase", problem.phase, PHASES)
    name, value = arguments.exactly_one(rho=rho, P=P)
    if name == "rho" and problem.phase != "stable":
        raise TypeError("phase= chooses among the roots at given P; with rho= there is no choice.")
    points, shape = points_of(model, "x", x, problem.needs, T=T, **{name: value})
    fields = solve_grid(problem, shared, points, shape)
    warn_outside_range(model, fields["T"], fields["P"])
    return fields


@dataclasses.dataclass(frozen=True)
class _OnePhase(Problem):
    """The one unknown, where pressure is given, is the logarithm of the packing's odds."""

    phase: str

    title = "the properties of one phase"
    needs: ClassVar[tuple[str, ...]] = ()

    def search(self, shared: Any, point: Fields) -> tuple[Array, Array]:
        equation, T, z = shared[0], point["T"], point["z"]
        if "rho" in point:
            is_crammed = point["rho"] >= equation.max_density(T, z)
            return jnp.zeros(0), jnp.where(is_crammed, Status.INVALID_INPUT.value, verdict(True))
        log_odds = find_log_odds(equation, T, point["P"], z, self.phase)
        return log_odds[None], verdict(~jnp.isnan(log_odds))

    def residual(self, unknowns: Array, shared: Any, point: Fields) -> Array:
        phase = self.state(unknowns, shared[0], point)
        return helmholtz.pressure(shared[0], phase)[None] - point["P"]

    def may_leave_domain(self, shared: Any, point: Fields, fields: Fields) -> Array:
        return shared[0].spans_edge(point["T"], point["z"])

    def state(self, unknowns: Array, equation: Equation, point: Fields) -> Phase:
        T, x = point["T"], point["z"] / point["z"].sum()
        if "rho" in point:
            return Phase(T, point["rho"], x)
        return helmholtz.packed(equation, T, x, jnp.exp(unknowns[0]))


@dataclasses.dataclass(frozen=True)
class _Residuals(_OnePhase):
    def report(self, unknowns: Array, shared: Any, point: Fields) -> Fields:
        equation = shared[0]
        T, rho, x, _ = phase = self.state(unknowns, equation, point)
        P, by_T, by_rho = _mechanics(equation, phase)
        # A liquid's own pressure is a small difference of large terms: the given one is exact.
        P = point.get("P", P)
        Z = P / (rho * equation.R * T)
        log_Z = jnp.log(jnp.where(Z > 0, Z, 1))
        entropy, warming = jax.value_and_grad(
            lambda T: helmholtz.isochoric_residual_entropy(equation, Phase(T, rho, x))
        )(T)
        # Only exactly at a spinodal, where cp is infinite, does the floor act.
        expansion = T * by_T**2 / (rho**2 * jnp.where(by_rho == 0, 1e-100, by_rho))
        return {
            "T": T,
            "P": P,
            "rho": rho,
            "Z": Z,
            "lnphi": helmholtz.potentials(equation, phase)[1] - log_Z,
            "h_res": helmholtz.residual_enthalpy(equation, phase),
            "s_res": entropy + equation.R * log_Z,
            "cp_res": T * warming + expansion - equation.R,
            "locally_stable": is_positive_definite(helmholtz.hessian(equation, phase)),
        }


@dataclasses.dataclass(frozen=True)
class _Totals(_OnePhase):
    needs = ("cp_ideal", "molar_mass")

    def search(self, shared: Any, point: Fields) -> tuple[Array, Array]:
        unknowns, status = super().search(shared, point)
        # Inside the spinodal no sound travels.
        unstable = _mechanics(shared[0], self.state(unknowns, shared[0], point))[2] <= 0
        return unknowns, jnp.where(
            unstable & (status == Status.OK.value), verdict(False, True), status
        )

    def report(self, unknowns: Array, shared: Any, point: Fields) -> Fields:
        phase = self.state(unknowns, shared[0], point)
        found = totals(shared[0], shared[1], shared[2], phase)
        return found | {"P": point.get("P", found["P"])}


def totals(
    equation: Equation, capacities: HeatCapacity, molar_masses: Array, phase: Phase
) -> Fields:
    T, rho, x = phase.T, phase.rho, phase.x
    P, by_T, by_rho = _mechanics(equation, phase)
    (h, s), (_, warming) = jax.jvp(
        lambda T: enthalpy_and_entropy(equation, capacities, Phase(T, rho, x)),
        (T,),
        (jnp.ones(()),),
    )
    cv = T * warming
    cp = cv + T * by_T**2 / (rho**2 * by_rho)
    return {
        "T": T,
        "P": P,
        "rho": rho,
        "h": h,
        "s": s,
        "cp": cp,
        "cv": cv,
        "speed_of_sound": jnp.sqrt(cp / cv * by_rho / (x @ molar_masses)),
        "joule_thomson": (T * by_T / (rho * by_rho) - 1) / (rho * cp),
    }


def _mechanics(equation: Equation, phase: Phase) -> tuple[Array, ...]:
    """P, and its derivatives by T and by density."""

    def pressure(T: Array, rho: Array) -> Array:
        return helmholtz.pressure(equation, Phase(T, rho, phase.amounts))

    P, slopes = jax.value_and_grad(pressure, (0, 1))(phase.T, phase.rho)
    return P, *slopes
