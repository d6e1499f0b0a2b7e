from types import SimpleNamespace

import jax
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks import peers
from jaxeos.diagrams.tracing import curves
from tests.fluids import EXAMPLE, azeotropic_pair, co2_pentane, light_pair


def test_an_isotherm_closes_at_its_critical_point():
    curve = jx.pxy(light_pair(), 280)
    assert curve.ends == ("critical point",)
    assert curve.ok.all()
    assert curve.stable.all()
    assert curve.x[0].tolist() == [0, 1]
    assert_allclose(
        [curve.x[-1, 0], curve.y[-1, 0], curve.critical_points.z[0, 0]], 0.353538, atol=1e-6
    )
    assert_allclose(curve.P[-1], 6.346892e6, atol=1)
    assert (np.diff(curve.x[:, 0]) > 0).all()
    assert_allclose(jx.bubble_point(light_pair(), curve.x[:-10], T=280).P, curve.P[:-10], rtol=1e-9)


def test_azeotropes_and_a_diagram_cut_in_two():
    whole, cut = jx.pxy(azeotropic_pair(), 243.15), jx.pxy(azeotropic_pair(), 293.15)
    assert_allclose(
        [whole.azeotropes.x[0, 0], whole.azeotropes.P[0]], [0.654351, 1.745651e6], rtol=1e-6
    )
    assert whole.x[[0, -1], 0].tolist() == [0, 1]
    assert cut.ends == ("critical point",) * 2
    assert set(cut.branch) == {0, 1}
    isobar = jx.txy(azeotropic_pair(), whole.azeotropes.P[0])
    assert_allclose(isobar.azeotropes.T, [243.15], rtol=1e-9)


def test_an_isobar_above_both_critical_pressures_and_an_empty_diagram():
    loop = jx.txy(light_pair(), 6e6)
    assert loop.ends == ("critical point",) * 2
    assert_allclose(jx.critical_point(light_pair(), loop.critical_points.z).P, 6e6, rtol=1e-8)
    assert len(jx.pxy(light_pair(), 400)) == 0


def test_a_curve_that_never_closes_is_capped_and_a_split_liquid_is_marked():
    open_curve = jx.pxy(jx.model("pr", ["nitrogen", "decane"], kij=0.12), 320, P_max=5e7)
    assert open_curve.ends == ("pressure cap",)
    assert 4.9e7 < open_curve.P.max() <= 5e7
    model = co2_pentane().replace(kij=0.15)
    curve = jx.pxy(model, 220)
    marked = curve.ok & ~curve.stable
    assert marked.any()
    # A flash between the two phases finds those very phases only where they are stable.
    mixed = curve.ok & (np.abs(curve.x - curve.y)[:, 0] > 1e-3)
    found = jx.flash(model, (curve.x + curve.y)[mixed], T=220, P=curve.P[mixed])
    ends = [np.sort([one.x[:, 0], one.y[:, 0]], axis=0) for one in (found, curve)]
    assert ((np.abs(ends[0] - ends[1][:, mixed]).max(0) < 1e-6) == curve.stable[mixed]).all()


def test_a_detached_region_at_high_pressure_is_drawn():
    curve = jx.pxy(jx.model("pr", ["CO2", "dodecane"], kij=0.1276), 401.89, P_max=5e8)
    assert sorted(curve.ends) == ["critical point", "critical point", "pressure cap"]


def test_a_point_that_seems_unstable_is_dropped_only_beside_a_critical_point(monkeypatch):
    def exact(problem, positions, plain):
        point = np.outer([0.5, 0.001, -0.5], np.ones(5))
        return {
            "point": point,
            "status": np.zeros(3),
            "genuine": np.zeros(3, bool),
            "P": np.ones(3),
        }

    trace = SimpleNamespace(steps={"span": np.ones(3)}, between=lambda positions: positions)
    tracer = SimpleNamespace(exact=exact, P_max=1e8)
    monkeypatch.setattr(curves, "examined", lambda _, points: {"stable": points["genuine"]})
    assert curves.spread(tracer, None, trace, None).tolist() == [0, 2]


def test_an_envelope_does_not_break_at_its_critical_point():
    for z1 in np.linspace(0.05, 0.95, 40):
        assert jx.envelope(light_pair(), [z1, 1 - z1]).stable.all()


def test_an_envelope_and_its_extremes():
    curve = jx.envelope(light_pair(), [0.365, 0.635])
    assert curve.closed
    assert curve.is_bubble[[0, -1]].tolist() == [False, True]
    assert_allclose(
        curve.critical_points.T, [jx.critical_point(light_pair(), [0.365, 0.635]).T], rtol=1e-9
    )
    assert 0 <= curve.cricondentherm.T - curve.T.max() < 0.02
    assert curve.cricondenbar.P >= curve.P.max()
    beside = jx.bubble_point(
        light_pair(), [0.365, 0.635], P=curve.cricondenbar.P + np.array([-1, 1])
    )
    assert beside.status.tolist() == [jx.Status.OK, jx.Status.NO_SOLUTION]
    beside = jx.dew_point(
        light_pair(), [0.365, 0.635], T=curve.cricondentherm.T + np.array([-1e-4, 1e-4])
    )
    assert beside.status.tolist() == [jx.Status.OK, jx.Status.NO_SOLUTION]
    open_curve = jx.envelope(jx.model("pr", ["nitrogen", "decane"], kij=0.12), [0.95, 0.05])
    assert not open_curve.closed
    assert not open_curve.cricondenbar.ok


@pytest.mark.parametrize("make", [light_pair, azeotropic_pair, co2_pentane])
@pytest.mark.slow
def test_critical_lines_and_points_match_teqp(make):
    teqp = pytest.importorskip("teqp")
    model = make()
    peer, heavy = (
        peers.teqp_model(peers.constants_of(model), model.kij[0, 1]),
        jx.critical_point(model, [0, 1]),
    )
    options = teqp.TCABOptions()
    options.polish, options.max_dt = True, 100
    traced = peer.trace_critical_arclength_binary(
        float(heavy.T), heavy.rho * np.array([0.0, 1]), options=options
    )
    densities = np.array([[row["rho0 / mol/m^3"], row["rho1 / mol/m^3"]] for row in traced])
    inside = densities.min(1) > 0.01 * densities.sum(1)
    expected = np.array([[row["T / K"], row["p / Pa"]] for row in traced])[inside]
    found = jx.critical_point(model, densities[inside])
    assert_allclose(np.stack([found.T, found.P], 1), expected, rtol=1e-6)
    # teqp's tracer can leave a density 5e-6 short, so ours are put into its equations.
    for T, rho, z in zip(found.T, found.rho, found.z, strict=True):
        assert_allclose(peer.get_criticality_conditions(T, rho * z), 0, atol=1e-12)
    line = jx.critical_line(model)
    assert line.ends == ("pure component",)
    assert inside.sum() > 10
    points = jx.critical_point(model, line.z)
    assert_allclose([points.T, points.P], [line.T, line.P], rtol=1e-8)


@pytest.mark.slow
def test_special_points_have_gradients_and_jit_is_refused():
    def azeotrope(kij):
        return jx.pxy(azeotropic_pair().replace(kij=kij), 243.15).azeotropes.P[0]

    assert_allclose(
        jax.grad(azeotrope)(0.13), (azeotrope(0.13001) - azeotrope(0.12999)) / 2e-5, rtol=1e-6
    )
    with pytest.raises(TypeError, match=r"inside jax\.jit"):
        jax.jit(azeotrope)(0.13)


def test_plots_draw_on_given_axes_with_measured_points():
    model, data = azeotropic_pair(), jx.read_vle(EXAMPLE)
    isotherm = jx.pxy(model, 243.15)
    drawn = {
        jx.plot.pxy: isotherm,
        jx.plot.xy: isotherm,
        jx.plot.k_values: isotherm,
        jx.plot.txy: jx.txy(model, 2e6),
        jx.plot.envelope: jx.envelope(model, [0.3, 0.7]),
        jx.plot.critical_line: jx.critical_line(model),
        jx.plot.vapor_fraction_map: jx.flash(
            model, [0.3, 0.7], T=np.linspace(230, 260, 9), P=np.linspace(1e6, 2e6, 8)[:, None]
        ),
    }
    for function, result in drawn.items():
        figure, ax = pyplot.subplots()
        assert function(result, data, ax) is ax
        assert sum(len(line.get_xdata()) for line in ax.lines if line.get_marker() == "o") >= len(
            data
        )
        figure.canvas.draw()
        pyplot.close(figure)
    ax = jx.plot.t_rho({r"$\notmath$": jx.saturation(jx.model("pr", "CO2"), T=[250, 260])})
    ax.figure.canvas.draw()
    pyplot.close(ax.figure)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.slow
def test_a_cricondenbar_beside_a_cold_branch_that_rises():
    model = jx.model("pr", ["CO2", "N2", "H2", "Ar", "methane"], kij="databank")
    curve = jx.envelope(model, [95.5, 2, 0.75, 0.75, 1])
    assert_allclose(curve.cricondenbar.P, 7.974e6, rtol=1e-4)
    assert curve.T[curve.cold_branch].max() < 216 < curve.T[~curve.cold_branch][-1] + 3
    assert 8 < jx.plot.envelope(curve).get_ylim()[1] < 16
    assert not jx.envelope(light_pair(), [0.5, 0.5]).cold_branch.any()
