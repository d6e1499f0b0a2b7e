"""Fit `multifluid`'s ammonia + water to bubble points computed from Tillner-Roth and Friend (1998).

Their equation, which teqp has, is of another form. The result goes into `equations/library.py`.

    python scripts/fit_ammonia_water.py
"""

import numpy as np
import teqp

import jaxeos as jx

TEMPERATURES, FRACTIONS = np.arange(260.0, 461, 40), np.linspace(0.1, 0.9, 9)
THEIR_R, TOLERANCES, ITERATIONS = 8.314471, [1e-10] * 4, 50


def computed(model: jx.Model) -> jx.VLEData:
    """Each is solved from the model's own, and kept if its liquid has the vapour's pressure."""
    theirs, rows = teqp.AmmoniaWaterTillnerRoth(), []
    for T in TEMPERATURES:
        for x in np.stack([FRACTIONS, 1 - FRACTIONS], 1):
            start = jx.bubble_point(model, x, T=T, stable=False)
            guess = start.rho_liquid * x, start.rho_vapor * start.y
            _, *phases = theirs.mix_VLE_Tx(T, *guess, x, *TOLERANCES, ITERATIONS)
            liquid, vapor = (
                rho.sum() * THEIR_R * T * (1 + theirs.get_Ar01(T, rho.sum(), rho / rho.sum()))
                for rho in phases
            )
            if np.isclose(liquid, vapor, 1e-5) and phases[0].sum() > 2 * phases[1].sum():
                rows.append((T, vapor, x[0]))
    return jx.VLEData(*np.transpose(rows))


if __name__ == "__main__":
    plain = jx.model("multifluid", ["ammonia", "water"])
    plain = plain.replace(beta_T=1.0, gamma_T=1.1)
    print(jx.fit(plain, computed(plain), objective="pressure"))
