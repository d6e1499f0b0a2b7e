"""Each component's own critical point and saturation curve: where every solver starts.

They come from the model alone, since its critical point need not be the one it was given.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxeos.equilibrium import coexistence
from jaxeos.kernels.pointwise import Fields, Shared, pointwise, with_members
from jaxeos.kernels.tracing import constant
from jaxeos.models import resolution, validity
from jaxeos.models.form import Equation, TracedForm
from jaxeos.models.model import Model
from jaxeos.models.preparation import equation_of, resolved
from jaxeos.models.record import cached, family_of
from jaxeos.numerics.newton import choose, newton
from jaxeos.numerics.secant import MATCHED, Axis, close_in
from jaxeos.properties import helmholtz

# Chebyshev series in τ = √(1 − Tr), from the critical point down to this Tr.
TERMS = 20
COLDEST_TABULATED = 0.3
DEEPEST = math.sqrt(1 - COLDEST_TABULATED)
# A line for each node, the warmest first, and a column for each polynomial.
_AT_NODES = np.polynomial.chebyshev.chebvander(np.polynomial.chebyshev.chebpts1(TERMS), TERMS - 1)
# In log odds: where a critical point is looked for, from a polymer's to a dense fluid's.
THINNEST_CRITICAL, DENSEST_CRITICAL, SCAN_STEP = -8.0, 1.5, 0.1
# Past the minimum the scan turns back with a shorter step.
TURNING, LAST_SCAN_STEP = -0.3, 3e-5
# In ln T. A polymer's dip is gone a few per cent above its critical point.
LONGEST_LOG_T_STEP, NARROWEST = 0.015, 1e-14
# As a contrast with its liquid. A polymer's is thinner still.
THINNEST_VAPOR = -300.0
# Wider than any real dome: Newton's method closes in on it safely from outside.
FIRST_RATIOS = 8.0, -8.0, 6.0
# A polymer's critical point can be under tension, and its curve then does not lead there. The
# table leaps to that curve from these log odds, but not where it would spoil the series.
LEAST_ZC, WIDEST_GUESS, WARMEST_LEAP, GREATEST_WIDENING = 0.01, (0.0, -40.0), 0.95, 3.0


class PureCurves(NamedTuple):
    """Each array begins with an axis of components."""

    Tc: Array
    Pc: Array
    critical_log_odds: Array
    core: Array  # The volume at the greatest density.
    liquid_series: Array
    vapor_series: Array
    pressure_series: Array

    def log_odds(self, Tr: Array, terms: int = TERMS) -> tuple[Array, Array]:
        """Of the saturated liquid and vapour, for Tr ≤ 1."""
        reach = jnp.sqrt(1 - Tr) / Tr
        liquid, vapor = (
            _sum(series[:, :terms], Tr) for series in (self.liquid_series, self.vapor_series)
        )
        return self.critical_log_odds + reach * liquid, self.critical_log_odds + reach * vapor

    def log_pressure(self, T: Array, terms: int = TERMS) -> Array:
        """Above Tc it goes on as a straight line in 1/T."""
        return jnp.log(self.Pc) - self.slope(T, terms) * (self.Tc / T - 1)

    def rough_pressures(self, T: np.ndarray) -> np.ndarray:
        """On the host, a line for each T: straight in 1/T, with the curve's mean slope."""
        return np.exp(np.log(self.Pc) - self.pressure_series[:, 0] * (self.Tc / T[:, None] - 1))

    def slope(self, T: Array, terms: int = TERMS) -> Array:
        return _sum(self.pressure_series[:, :terms], T / self.Tc)


class Fluid(NamedTuple):
    """What the equilibrium solvers share between points."""

    equation: Equation
    curves: PureCurves


def fluid_of(model: Model, varied: Sequence[str] = ()) -> Fluid:
    equation = equation_of(model, varied)
    validity.check_count(len(model.components))
    return Fluid(equation, cached(model, _trace_components))


def _sum(series: Array, Tr: Array) -> Array:
    position = 2 * jnp.sqrt(jnp.clip(1 - Tr, 0, DEEPEST**2)) / DEEPEST - 1
    later, last = jnp.zeros_like(position), jnp.zeros_like(position)
    for index in range(series.shape[1] - 1, 0, -1):
        later, last = series[:, index] + 2 * position * later - last, later
    return series[:, 0] + position * later - last


def _trace_components(model: Model) -> PureCurves:
    """Components are the points here, so one compiled function serves every mixture."""
    found = constant(resolved(model))
    form = resolution.pure_form(family_of(model), found)
    shape = found.derived["Tc"].shape
    alone = {
        name: own.reshape(*shape, 1, *own.shape[len(shape) :])
        for name, own in found.derived.items()
    }
    shared, points = (
        Shared(found.common, stack=model.shape),
        with_members(alone, model.shape, shape),
    )
    return PureCurves(**pointwise(_trace, shared, points, shape, form))


class _Scan(NamedTuple):
    slopes: Array  # The last three.
    log_odds: Array
    step: Array

    @property
    def has_risen(self) -> Array:
        return self.slopes[2] > self.slopes[1]


def _densest_dip(equation: Equation, T: Array) -> tuple[Array, Array]:
    """The densest minimum of an isotherm's slope, over RT, and its log odds.

    A long chain's can have another in the thin gas, which is no boiling (Yelash and others 2005).
    """

    def look(scan: _Scan) -> _Scan:
        step = jnp.where(scan.has_risen, TURNING * scan.step, scan.step)
        odds, x = jnp.exp(scan.log_odds + step), jnp.ones(1)
        rho = helmholtz.packed(equation, T, x, odds).rho
        slope = (
            helmholtz.pressure_and_slope(equation, T, x, odds)[1]
            * (1 + odds)
            / (rho * equation.R * T)
        )
        return _Scan(jnp.append(scan.slopes[1:], slope), scan.log_odds + step, step)

    def unfinished(scan: _Scan) -> Array:
        within = (scan.log_odds > THINNEST_CRITICAL) & (scan.log_odds <= DENSEST_CRITICAL)
        return within & ~(scan.has_risen & (jnp.abs(scan.step) < LAST_SCAN_STEP))

    start = _Scan(jnp.full(3, jnp.inf), jnp.array(DENSEST_CRITICAL), jnp.array(-SCAN_STEP))
    scan = lax.while_loop(unfinished, look, start)
    # The vertex of the parabola through the last three, in steps from the middle one.
    before, middle, after = scan.slopes
    vertex = jnp.where(scan.has_risen, (before - after) / (2 * (before - 2 * middle + after)), 0)
    return middle + vertex * (after - before) / 4, scan.log_odds + (vertex - 1) * scan.step


def _critical_point(equation: Equation) -> tuple[Array, Array]:
    """The log odds and ln T at which that minimum is zero.

    Newton's method would need the model's fourth derivatives, which take seconds to trace.
    """
    guess = jnp.log(equation.pure["Tc"][0])
    axis = Axis(-jnp.inf, math.inf, LONGEST_LOG_T_STEP, usual_slope=2.0, least_slope=0.1)
    bracket, _ = close_in(
        lambda log_T, _: (*_densest_dip(equation, jnp.exp(log_T)), None),
        axis,
        guess,
        jnp.zeros(()),
        lambda *_: NARROWEST,
    )
    # The table's first node lies a millionth below Tc, so the next secant step is worth taking.
    found, nearer = bracket.latest, bracket.next_place
    log_T = jnp.where(jnp.abs(nearer - found.place) < 10 * MATCHED, nearer, found.place)
    return choose(bracket.is_matched, (found.state, log_T), (jnp.nan, jnp.nan))


def _coexisting(equation: Equation, T: Array, guess: Array) -> tuple[Array, Array]:
    """The liquid's and the vapour's log odds, and ln P. That is NaN if none were found."""
    x = jnp.ones(1)

    def pair(unknowns: Array) -> tuple[coexistence.Pair, Array]:
        """With a vapour that float64 can hold, and how much thinner the true one is."""
        contrast = jnp.maximum(unknowns[:1], THINNEST_VAPOR)
        held = coexistence.pair_at(equation, T, x, contrast, unknowns[1])
        return held, unknowns[0] - contrast[0]

    def mismatch(unknowns: Array) -> Array:
        held, thinning = pair(unknowns)
        return coexistence.mismatch(equation, held) + jnp.stack([thinning, 0])

    liquid, vapor = guess
    root = newton(
        mismatch,
        jnp.stack([vapor - liquid, liquid]),
        max_step=jnp.stack([5 + liquid - vapor, 0.5]),
        max_iterations=60,
        tolerance=lambda unknowns: coexistence.step_tolerance(unknowns[:1], x),
    )
    (contrast, liquid), (held, thinning) = root.unknowns, pair(root.unknowns)
    log_P = jnp.log(coexistence.pair_pressure(equation, held)) + thinning
    is_found = root.converged & (contrast < 0)
    return jnp.stack([liquid, liquid + contrast]), jnp.where(is_found, log_P, jnp.nan)


class _March(NamedTuple):
    node: Array
    ratios: Array  # What the series stand for. They vary slowly, and so start the next node.
    series: Array
    is_second_try: Array


def _trace(common: Fields, pure: Fields, form: TracedForm) -> Fields:
    equation, x = Equation(pure, common, {}, form), jnp.ones(1)
    critical_log_odds, log_Tc = _critical_point(equation)
    Tc = jnp.exp(log_Tc)
    critical = helmholtz.packed(equation, Tc, x, jnp.exp(critical_log_odds))
    Pc = jnp.maximum(
        helmholtz.pressure(equation, critical), LEAST_ZC * critical.rho * equation.R * Tc
    )

    def next_node(last: _March) -> _March:
        polynomials = (np.arange(TERMS) == last.node).astype(float) @ _AT_NODES
        tau = DEEPEST * (1 + polynomials[1]) / 2
        Tr = 1 - tau**2
        guess = critical_log_odds + last.ratios[:2] * tau / Tr
        guess = jnp.where(last.is_second_try, np.array(WIDEST_GUESS), guess)
        log_odds, log_P = _coexisting(equation, Tr * Tc, guess)
        shifts = log_odds - critical_log_odds
        found = jnp.append(shifts * Tr / tau, (jnp.log(Pc) - log_P) * Tr / tau**2)
        is_near = found[1] > GREATEST_WIDENING * last.ratios[1]
        is_found = jnp.isfinite(log_P) & (is_near | (Tr < WARMEST_LEAP))
        ratios = jnp.where(is_found, found, last.ratios)
        series = last.series + jnp.outer(ratios, polynomials)
        tries_again = ~is_found & ~last.is_second_try & (Tr < WARMEST_LEAP)
        onward = _March(last.node + 1, ratios, series, jnp.array(False))
        return choose(tries_again, last._replace(is_second_try=tries_again), onward)

    start = _March(jnp.zeros(()), jnp.array(FIRST_RATIOS), jnp.zeros((3, TERMS)), jnp.array(False))
    series = lax.while_loop(lambda march: march.node < TERMS, next_node, start).series
    weights = np.where(np.arange(TERMS) == 0, 1, 2) / TERMS
    core = 1 / equation.max_density(Tc, x)
    return PureCurves(Tc, Pc, critical_log_odds, core, *(series * weights))._asdict()
