"""The keywords that we know, their units, and the simulator's equations."""

from typing import Any, NamedTuple

import numpy as np
from scipy import constants

from jaxeos.models.families import two_parameter
from jaxeos.pvt.correlations import RANKINE

# Those with a value for each component, under our names.
OF_COMPONENTS = {"TCRIT": "Tc", "PCRIT": "Pc", "ACF": "omega", "MW": "molar_mass", "VCRIT": "Vc"}
OMEGAS = {"OMEGAA": "omega_a", "OMEGAB": "omega_b"}
UNDERSTOOD = {*OF_COMPONENTS, *OMEGAS, *"ZCRIT SSHIFT BIC ZI CNAMES NCOMPS COMPS EOS".split()}
UNDERSTOOD |= {"FILEUNIT", "PRCORR", "METRIC", "FIELD", "LAB", "PVT-M"}
# A second equation, for the surface.
AT_SURFACE = {
    *"EOSS TCRITS PCRITS VCRITS ZCRITS ACFS MWS OMEGAAS OMEGABS SSHIFTS BICS PRCORRS TBOILS".split()
}
# These bear on no equilibrium: transport, heat, rock, the simulator's own water, and conditions.
HARMLESS = AT_SURFACE | {
    *"""
    RTEMP RTEMPA TEMPVD STCOND TBOIL TREF DREF PREF CREF PARACHOR LBCCOEF LBCCOEFR PEDERSEN PEDTUNE
    PEDTUNER VCRITVIS ZCRITVIS DIFFCOIL DIFFCGAS DIFFAOIL DIFFAGAS DIFFCWAT HYDRO SPECHA SPECHB
    SPECHC SPECHD SPECHG SPECHH HEATVAP HEATVAPS HEATVAPE CALVAL DENSITY GRAVITY PVTW ROCK WATNAME
    MWW ZMFVD COMPVD MISCSTR MISCEXP SWFN SGFN SOF3 SWOF SGOF TITLE
    """.split()
}
# These say nothing of the fluid.
SILENT = {
    *"""
    ECHO NOECHO OIL GAS WATER ISGAS END ENDINC UNIFIN UNIFOUT FMTIN FMTOUT MULTIN MULTOUT FULLIMP
    IMPLICIT AIM IMPES NOSIM NOWARN NOINSPEC NORSSPEC MISCIBLE CART RADIAL DIFFUSE MONITOR
    """.split()
}
# Nor do these, whose values are passed over, with those of any keyword that ends in DIMS.
OF_THE_RUN = {*"DIMENS START NSTACK NUPCOL MESSAGES ENDSCALE SATOPTS GRIDOPTS EQLOPTS".split()}
OF_THE_RUN |= {*"RPTPROPS RPTRUNSP RPTSOL RPTRST EQUIL FIELDSEP OUTSOL DATUM".split()}
# Sections of a whole deck: those that may describe the fluid, and those that never do.
READ_SECTIONS = {"RUNSPEC", "PROPS", "SOLUTION"}
OTHER_SECTIONS = {"GRID", "EDIT", "REGIONS", "SUMMARY", "SCHEDULE", "OPTIMIZE"}
SILENT |= READ_SECTIONS | OTHER_SECTIONS
WITHOUT_DATA = SILENT | {"PRCORR", "PRCORRS", "PEDERSEN", "METRIC", "FIELD", "LAB", "PVT-M"}
HEAVY_OMEGA = 0.49  # From which PRCORR acts.


class Units(NamedTuple):
    """In SI, under our names."""

    Tc: float
    Pc: float
    Vc: float
    zero: float  # Of the reservoir's temperature, in the unit of Tc.
    omega: float = 1.0
    molar_mass: float = 1e-3


UNITS = {
    "METRIC": Units(1.0, constants.bar, 1e-3, constants.zero_Celsius),
    "FIELD": Units(RANKINE, constants.psi, constants.foot**3 / (1e3 * constants.pound), 459.67),
    "LAB": Units(1.0, constants.atm, 1e-6, constants.zero_Celsius),
    "PVT-M": Units(1.0, constants.atm, 1e-3, constants.zero_Celsius),
}
CUBICS = {"pr": two_parameter.PENG_ROBINSON, "srk": two_parameter.SOAVE}


def slopes(name: str, omega: Any, is_corrected: bool) -> np.ndarray:
    """Soave's F, as the simulator computes it."""
    usual = np.polyval(CUBICS[name].slope[::-1], omega)
    heavy = np.polyval(two_parameter.HEAVY_SLOPE[::-1], omega)
    return np.where(is_corrected & (omega > HEAVY_OMEGA), heavy, usual)
