"""Three-phase lines, global diagrams and ternaries."""

import functools

import jax
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import peers
from jaxeos import Status
from tests.fluids import azeotropic_pair, carbon_dioxide_and_oil, wet

pytestmark = pytest.mark.slow

TYPES = {
    "I": ("C1 C2", 0),
    "II": ("CO2 nC8", 0.12),
    "III": ("N2 C2", 0.05),
    "IV": ("CO2 nC13", 0.08),
    "V": ("C1 nC6", 0),
}


def of_type(name):
    fluids, kij = TYPES[name]
    return jx.model("pr", fluids.split(), kij=kij)


def root(function, guess):
    for _ in range(6):
        slopes = [
            (function(guess + step) - function(guess - step)) / 2e-5
            for step in 1e-5 * np.eye(len(guess))
        ]
        guess = guess - np.linalg.solve(np.transpose(slopes), function(guess))
    return guess


def test_known_three_phase_points():
    model = of_type("III")
    point, (carried,) = jx.three_phase_point(model, T=120), jx.pxy(model, 120).three_phase.P
    assert_allclose([point.P, carried], 2402545.29, rtol=1e-8)
    assert_allclose(point.compositions[:, 0], [0.99921765, 0.96864723, 0.2800814], atol=1e-7)
    assert_allclose(jx.txy(model, point.P).three_phase.T, [120], rtol=1e-9)
    point = jx.three_phase_point(jx.model("pr", ["butane", "water"], kij=0.5), P=987116.37)
    assert_allclose(point.T, 350, rtol=1e-8)
    assert_allclose(point.compositions[:, 0], [0.963593228, 0.996315778, 7.36e-12], rtol=1e-3)


def test_points_up_to_the_end_points_and_no_farther():
    model = of_type("V")
    low, high = np.sort(jx.three_phase_line(model).end_points.T)
    T = np.array([low - 1e-3, low + 1e-3, 190, high - 1e-3, high + 1e-3, -1])
    assert jx.three_phase_point(model, T=T).status.tolist() == [1, 0, 0, 0, 1, 3]
    assert jx.three_phase_point(of_type("I"), T=150).status == Status.NO_SOLUTION


def test_gradients_also_inside_jit_and_vmap():
    def pressure(kij, T):
        return jx.three_phase_point(of_type("III").replace(kij=kij), T=T).P

    def end(kij):
        return jx.three_phase_line(of_type("III").replace(kij=kij)).end_points.T[0]

    T = np.array([110.0, 120.0])
    slopes = jax.jit(jax.vmap(jax.grad(pressure), (None, 0)))(0.05, T)
    assert_allclose(slopes, (pressure(0.05001, T) - pressure(0.04999, T)) / 2e-5, rtol=1e-5)
    assert_allclose(jax.grad(end)(0.05), (end(0.05001) - end(0.04999)) / 2e-5, rtol=1e-5)


@pytest.mark.parametrize("name", TYPES)
def test_each_type_and_its_lines_against_teqp(name):
    model = of_type(name)
    diagram = jx.global_diagram(model)
    assert diagram.type == name
    line, ends = diagram.three_phase, diagram.three_phase.end_points
    assert len(ends.T) == {"I": 0, "II": 1, "III": 1, "IV": 3, "V": 2}[name]
    assert line.stable.all()
    pytest.importorskip("teqp")
    peer = peers.teqp_model(peers.constants_of(model), model.kij[0, 1])

    def mismatch(T, one, other):
        potentials = [
            peer.build_Psir_gradient_autodiff(T, rho) / (jx.R * T) + np.log(rho)
            for rho in (one, other)
        ]
        pressures = [
            rho.sum() * (1 + peer.get_Ar01(T, rho.sum(), rho / rho.sum())) for rho in (one, other)
        ]
        return [*(potentials[0] - potentials[1]), (pressures[0] - pressures[1]) / 1e4]

    def three_phases(logs, T):
        first, *others = np.exp(logs).reshape(3, 2)
        return np.concatenate([mismatch(T, first, other) for other in others])

    clear = (np.abs(line.T[:, None] - ends.T).min(1, initial=1) > 0.3) & (line.P > 1e3)
    for T, densities in zip(
        line.T[clear], (line.rho[..., None] * line.compositions)[clear], strict=True
    ):
        ours = np.log(densities).ravel()
        assert_allclose(
            root(functools.partial(three_phases, T=T), ours + 1e-5), ours, rtol=0, atol=1e-6
        )

    def end_point(logs):
        T, own, other = np.exp(logs[0]), np.exp(logs[1:3]), np.exp(logs[3:])
        flat = peer.get_criticality_conditions(T, own) * [1, own.sum()]
        return np.append(flat, mismatch(T, own, other))

    for T, densities in zip(ends.T, ends.rho[..., None] * ends.compositions, strict=True):
        other = densities[np.abs(densities - densities[1]).sum(1).argmax()]
        ours = np.log([T, *densities[1], *other])
        assert_allclose(root(end_point, ours + 1e-5), ours, rtol=0, atol=1e-6)


def test_a_further_three_phase_line_does_not_make_type_three_into_four():
    diagram = jx.global_diagram(jx.model("pr", ["CO2", "nC13"], kij=0.109, lij=-0.05))
    # The line from the cold ends beside CO2's critical point, and another lies far above it.
    assert_allclose(np.sort(diagram.three_phase.end_points.T), [310.5, 463.6, 483.2], atol=0.1)
    assert diagram.type == "III"


def test_lines_that_are_hard_to_start():
    sour = jx.global_diagram(jx.model("pr", ["H2S", "nC16"], kij=-0.02))
    assert sour.type == "II"
    assert np.count_nonzero(np.diff(sour.critical.stable)) == 1
    with pytest.warns(jx.ValidityWarning):
        hydrogen = jx.model("pr", ["hydrogen", "nC12"], kij=0.0, omega=[-0.3, 0.57])
    pure = jx.saturation(
        jx.model("pr", hydrogen.components[0], F=hydrogen.parameters["F"][0]), T=25
    )
    assert_allclose(jx.three_phase_point(hydrogen, T=25).P, pure.P, rtol=1e-6)


def test_an_azeotropic_line_ends_on_the_critical_line():
    diagram = jx.global_diagram(azeotropic_pair())
    line = diagram.azeotropic
    T, P, x = line.T[line.stable], line.P[line.stable], line.x[line.stable]
    order = np.argsort(T)
    assert_allclose(np.interp(243.15, T[order], x[order, 0]), 0.654351, atol=1e-4)
    assert_allclose(jx.critical_point(azeotropic_pair(), x[T.argmax()]).P, P[T.argmax()], rtol=1e-7)
    assert_allclose(line.K[line.ok], 1, rtol=1e-9)


def test_the_plot_of_an_isotherm_names_its_regions_and_is_not_flattened():
    ax = jx.plot.pxy(jx.pxy(of_type("III"), 120))
    assert {"L$_2$", "L$_1$ + L$_2$", "L$_2$ + V"} <= {text.get_text() for text in ax.texts}
    assert 2.6 < ax.get_ylim()[1] < 5
    pyplot.close("all")


def test_a_ternary_with_three_phases():
    found = jx.ternary(carbon_dioxide_and_oil(), 290, 6.4e6)
    assert sorted(found.ends) == ["binary"] * 3 + ["three phases"] * 3
    assert_allclose(found.three_phase.compositions[0, 1:, 0], [0.938395, 0.730974], atol=1e-6)
    lnphi = [
        jx.state(carbon_dioxide_and_oil(), x, T=290, P=6.4e6).lnphi for x in (found.x, found.y)
    ]
    assert_allclose(found.x * np.exp(lnphi[0]), found.y * np.exp(lnphi[1]), rtol=1e-8)


def test_a_plait_point_is_a_critical_point():
    model = jx.model("pr", ["C1", "nC4", "nC10"])
    found = jx.ternary(model, 344, 2e7)
    assert sorted(found.ends) == ["binary", "plait point"]
    critical = jx.critical_point(model, found.plait_points.z[0])
    assert_allclose([critical.T, critical.P], [344, 2e7], rtol=1e-7)
    assert not len(jx.ternary(model, 800, 1e5))


def test_the_three_phase_region_of_an_envelope():
    model, z = wet("water", "methane", "decane"), [0.2, 0.6, 0.2]
    edge = jx.envelope(model, z, three_phase=True).three_phase
    clear = edge.stable & (np.abs(edge.T - 495) > 15)
    T, P = edge.T[clear] * [[0.999], [1.001], [1], [1]], edge.P[clear] * [[1], [1], [0.99], [1.01]]
    counts = jx.multiphase_flash(model, z, T=T, P=P).n_phases
    assert ((counts == 3).any(0) & (counts == 2).any(0)).all()
    assert np.abs(np.diff(edge.T))[np.diff(edge.branch) == 0].max() < 10
    assert edge.T.min() < 130 < 500 < edge.T.max()
