"""What every model must do: match the reference values, and obey the laws of thermodynamics.

Smaller mixtures are padded to three components, so that they share one compiled state.
"""

import json
import os
import warnings
from unittest import mock

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from jaxeos.equilibrium.pure.curves import fluid_of
from jaxeos.models.registry import BUILT_IN, UNRESERVED
from tests.fluids import ROOT

REFERENCE = ROOT / "tests" / "reference"
CONSTANTS = json.loads((REFERENCE / "components.json").read_text())
# Two files run the halves, so that both cores compile.
FIRST_HALF, SECOND_HALF = list(BUILT_IN)[:9], list(BUILT_IN)[9 : -len(UNRESERVED)]


def build(name, fluids, **options):
    with warnings.catch_warnings(action="ignore", category=jx.ValidityWarning):
        components = [jx.Component(fluid, **CONSTANTS[fluid.strip()]) for fluid in fluids]
        # XLA takes up to minutes over a model's fourth derivatives, which only give the guesses.
        with mock.patch.dict(os.environ, JAXEOS_KERNELS="llvm"):
            model = jx.model(name, components, **options)
            fluid_of(model)
        return model


def lines(kind, name):
    found = [
        line
        for line in map(json.loads, (REFERENCE / f"{kind}.jsonl").read_text().splitlines())
        if line["model"] == name
    ]
    assert found
    return found


def assert_matches(result, line, keys, tolerance):
    assert result.ok
    for key in keys:
        assert_allclose(getattr(result, key), line[key], rtol=tolerance, err_msg=f"{key} in {line}")


class References:
    @pytest.mark.usefixtures("back_end")
    def test_reference_states(self, name):
        for line in lines("states", name):
            count = len(line["x"])
            fluids = line["components"] + [
                line["components"][-1] + " " * extra for extra in range(1, 4 - count)
            ]
            options = {
                key: value + value[-1:] * (3 - count) if isinstance(value, list) else value
                for key, value in line["options"].items()
            }
            found = jx.state(
                build(name, fluids, **options),
                line["x"] + [0] * (3 - count),
                T=line["T"],
                rho=line["rho"],
            )
            assert_matches(found, line, ["Z"], 1e-8)
            assert_allclose(found.lnphi[:count], line["lnphi"], rtol=1e-8)
            alphar = np.dot(line["x"], found.lnphi[:count]) + np.log(found.Z) - found.Z + 1
            assert_allclose(alphar, line["alphar"], rtol=1e-8)

    @pytest.mark.usefixtures("back_end")
    def test_reference_saturation(self, name):
        for line in lines("saturation", name):
            found = jx.saturation(build(name, line["components"], **line["options"]), T=line["T"])
            assert_matches(found, line, ["P", "rho_liquid", "rho_vapor"], 1e-8)

    @pytest.mark.slow
    def test_reference_critical_points(self, name):
        for line in lines("critical_points", name):
            found = jx.critical_point(build(name, line["components"], **line["options"]))
            assert_matches(found, line, ["T", "P"], 1e-6)
            assert_matches(found, line, ["rho"], 1e-4)

    @pytest.mark.slow
    def test_reference_bubble_points(self, name):
        for line in lines("bubble_points", name):
            found = jx.bubble_point(
                build(name, line["components"], **line["options"]), line["x"], T=line["T"]
            )
            assert_matches(found, line, ["P", "y", "rho_liquid", "rho_vapor"], 1e-8)


class Laws:
    mixture = ("methane", "ethane", "heptane")

    def build(self, name, fluids):
        """A name with spaces after it is a second part of the same substance."""
        substances = np.char.strip(fluids)
        return build(name, fluids, kij=0.03 * (substances[:, None] != substances))

    @pytest.mark.parametrize("fluid", ["methane", "carbon dioxide", "dodecane", "ammonia"])
    @pytest.mark.slow
    def test_saturation_reaches_the_critical_point_and_obeys_clapeyron(self, name, fluid):
        model = self.build(name, [fluid])
        critical, lowest = (
            jx.critical_point(model),
            0.3 if name in ("pr", "srk", "pt", "ptv", "chen") else 0.45,
        )
        T = critical.T * np.append(np.linspace(lowest, 0.99, 500), 1 - np.logspace(-2, -6, 500))
        curve = jx.saturation(model, T=T)
        assert curve.ok.all()
        assert (np.diff(curve.P) >= 0).all()
        assert_allclose(curve.P[-1], critical.P, rtol=2e-5)
        assert curve.rho_vapor[-1] < critical.rho < curve.rho_liquid[-1]
        assert jx.saturation(model, T=1.00001 * critical.T).status == jx.Status.NO_SOLUTION
        below, above = (jx.saturation(model, T=T[:450] + step).P for step in (-1e-3, 1e-3))
        clapeyron = curve.h_vap / (T * (1 / curve.rho_vapor - 1 / curve.rho_liquid))
        assert_allclose((above - below) / 2e-3, clapeyron[:450], rtol=1e-6)

    @pytest.mark.slow
    def test_laws_of_one_phase(self, name):
        fluids, x, T = self.mixture, np.array([0.2, 0.3, 0.5]), 600.0
        model = self.build(name, fluids)
        dilute = jx.state(model, x, T=T, rho=1e-6)
        assert_allclose([dilute.Z - 1, *dilute.lnphi, dilute.h_res / (jx.R * T)], 0, atol=1e-8)

        at = jx.state(model, x, T=T, rho=4000.0)
        step = 1e-5 * np.array([1, -2, 1])
        ends = jx.state(model, [x - step, x + step], T=T, rho=[3999.99, 4000.01])
        gibbs_duhem = x @ np.diff(ends.lnphi, axis=0)[0] - (at.Z - 1) * np.diff(np.log(ends.P))[0]
        assert abs(gibbs_duhem) < 1e-11
        assert_allclose(at.h_res - T * at.s_res, jx.R * T * x @ at.lnphi, rtol=1e-10)
        assert_allclose(
            model.alphar(T, 4000.0, x), x @ at.lnphi + np.log(at.Z) - at.Z + 1, rtol=1e-10
        )

        reordered = jx.state(self.build(name, fluids[::-1]), x[::-1], T=T, rho=4000.0)
        assert_allclose(reordered.lnphi[::-1], at.lnphi, rtol=1e-11)
        cut = self.build(name, [fluids[0], fluids[0] + " ", fluids[2]])
        halves = jx.state(cut, x, T=T, rho=4000.0)
        whole = jx.state(model, [0.5, 0, 0.5], T=T, rho=4000.0)
        assert_allclose(halves.lnphi, whole.lnphi[[0, 0, 2]], rtol=1e-11)

    @pytest.mark.slow
    def test_many_components_which_compile_to_loops(self, name):
        first, *others = self.mixture
        parts = [first + " " * part for part in range(6)]
        whole = jx.state(self.build(name, self.mixture), [6, 3, 5], T=600.0, rho=4000.0)
        cut = jx.state(self.build(name, parts + others), [1] * 6 + [3, 5], T=600.0, rho=4000.0)
        assert_allclose(cut.lnphi, whole.lnphi[[0] * 6 + [1, 2]], rtol=1e-10)
        assert_allclose(cut.cp_res, whole.cp_res, rtol=1e-10)

    def test_gradient_in_a_constant(self, name):
        model = self.build(name, ["carbon dioxide"])
        key = "epsilon_k" if name == "pc-saft" else "Tc"

        def energy(kelvins):
            return model.replace(**{key: kelvins}).alphar(280.0, 5000.0)

        assert_allclose(
            jax.grad(energy)(304.0), (energy(304.001) - energy(303.999)) / 0.002, rtol=1e-7
        )


class Suite(References, Laws):
    pass
