"""A fluid's file in CoolProp's JSON format. A term that is not understood is refused by name."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxeos.databank.correlations import is_cas
from jaxeos.databank.equations.entries import Entry, hyperbolic_modes, ideal_tables
from jaxeos.models.terms.empirical import EXPONENT_BITS, HIGHEST_POWER, usual_lines

_UNITS = {"T": "K", "rhomolar": "mol/m^3", "molar_mass": "kg/mol", "gas_constant": "J/mol/K"}
_UNITS |= {"Ttriple": "K", "T_max": "K", "p_max": "Pa"}
# They only choose where enthalpy and entropy are zero, which we choose for ourselves.
_OFFSETS = "Lead", "EnthalpyEntropyOffset"


def entry(document: Any) -> Entry:
    """From the first of the file's equations, as CoolProp takes it."""
    if isinstance(document, list) and len(document) != 1:
        raise ValueError(f"it is no fluid in CoolProp's format, but a list of {len(document)}.")
    try:
        return _entry(document[0] if isinstance(document, list) else document)
    except KeyError as error:
        raise ValueError(f"it is no fluid in CoolProp's format: it has no entry {error}.") from None
    except (TypeError, IndexError, AttributeError) as error:
        raise ValueError(f"it is no fluid in CoolProp's format ({error}).") from None


def _entry(fluid: dict[str, Any]) -> Entry:
    own, name, cas = fluid["EOS"][0], fluid["INFO"]["NAME"], fluid["INFO"].get("CAS", "")
    reducing = own["STATES"]["reducing"]
    constants = [_number(own, "molar_mass"), _number(reducing, "T"), _number(reducing, "rhomolar")]
    constants += [_number(own, key) for key in ("gas_constant", "Ttriple", "T_max", "p_max")]
    residual = defaultdict(list)
    for term in own["alphar"]:
        kind, lines = _residual(term["type"].removeprefix("ResidualHelmholtz"), _columns(term))
        residual[kind].append(lines)
    parts = defaultdict(list)
    for term in own["alpha0"]:
        for part, line in _ideal(term["type"].removeprefix("IdealGasHelmholtz"), term):
            parts[part].append(line)
    tables = {kind: np.vstack(lines) for kind, lines in residual.items()}
    tables |= ideal_tables(parts["powers"], parts["modes"])
    if not residual or not all(np.isfinite(table).all() for table in tables.values()):
        raise ValueError("its equation has no residual terms, or a coefficient that is no number.")
    tables.setdefault("terms", usual_lines([0.0], 0, 0))
    source = f"its reference equation, {own.get('BibTeX_EOS') or 'which names no source'}"
    is_blend = bool(own.get("pseudo_pure"))
    return Entry._make([name, cas if is_cas(cas) else None, source, *constants, tables, is_blend])


def _number(record: dict[str, Any], key: str) -> float:
    value, unit = record[key], record.get(f"{key}_units", _UNITS[key])
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < np.inf:
        raise ValueError(f"its {key} must be a number above 0, not {value!r}.")
    if unit != _UNITS[key]:
        raise ValueError(f"its {key} must be in {_UNITS[key]}, not {unit}.")
    return float(value)


def _columns(term: dict[str, Any]) -> dict[str, np.ndarray]:
    found = {
        key: np.array(own, float, ndmin=1) for key, own in term.items() if not isinstance(own, str)
    }
    if len({len(column) for column in found.values()}) > 1:
        raise ValueError(f"the lists of its {term['type']} are not all of one length.")
    for key, highest in {
        "d": 2**EXPONENT_BITS - 1,
        "l": HIGHEST_POWER,
        "ld": HIGHEST_POWER,
    }.items():
        if not np.isin(found.get(key, 0), range(highest + 1)).all():
            raise ValueError(
                f"each {key} of its {term['type']} must be a whole number up to {highest}."
            )
    return found


def _residual(kind: str, own: dict[str, np.ndarray]) -> tuple[str, np.ndarray]:
    """The table to which a term belongs, and its lines there."""

    def lines(**others: Any) -> np.ndarray:
        return usual_lines(own["n"], own["d"], own["t"], **others)

    def unusual(usual: np.ndarray, *more: Any) -> tuple[str, np.ndarray]:
        return "unusual_terms", np.column_stack([usual, *np.broadcast_arrays(*more)])

    match kind:
        case "Power":
            return "terms", lines(g=own["l"] > 0, l=own["l"])
        case "Exponential":
            return "terms", lines(g=own["g"], l=own["l"])
        case "Gaussian":
            return "terms", lines(**{key: own[key] for key in ("eta", "epsilon", "beta", "gamma")})
        case "Lemmon2005":
            return unusual(
                lines(g=own["l"] > 0, l=own["l"]), -1.0 * (own["m"] > 0), own["m"], 0, 0, 0
            )
        case "DoubleExponential":
            return unusual(lines(g=own["gd"], l=own["ld"]), -own["gt"], own["lt"], 0, 0, 0)
        case "GaoB":
            bell = lines(eta=-own["eta"], epsilon=own["epsilon"])
            return unusual(bell, 0, 0, 1 / own["b"], own["beta"] / own["b"], own["gamma"])
        case "NonAnalytic":
            columns = (
                own["n"],
                own["a"],
                own["b"],
                1 / (2 * own["beta"]),
                *map(own.__getitem__, "ABCD"),
            )
            return "critical_terms", np.column_stack(columns)
        case "Associating":
            others = (own[key] for key in ("epsilonbar", "kappabar", "vbarn"))
            return "bonding_terms", np.column_stack([own["m"] * own["a"], *others])
    raise ValueError(f"it has a residual term of the type {kind}, which is not known here.")


def _ideal(kind: str, own: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Lines for `empirical.ideal_gas`, each after the name of its table."""

    def columns(*names: str) -> Iterator[Any]:
        return zip(*(own[name] for name in names), strict=True)

    match kind:
        case "LogTau":
            yield "powers", [0, 0, own["a"]]
        case "Power":
            yield from (("powers", [t, n, 0]) for n, t in columns("n", "t"))
        case "PlanckEinstein":
            yield from (("modes", [n, t, -1]) for n, t in columns("n", "t"))
        case "PlanckEinsteinFunctionT":
            yield from (("modes", [n, v / own["Tcrit"], -1]) for n, v in columns("n", "v"))
        case "PlanckEinsteinGeneralized":  # n ln(c + d exp(tτ))
            for n, t, c, d in columns("n", "t", "c", "d"):
                yield "modes", [n, abs(t), d / c if t < 0 else c / d]
        case "CP0Constant":
            yield "powers", [0, 0, own["cp_over_R"]]
        case "CP0PolyT":
            yield from (
                ("powers", _of_power_law(c * own["Tc"] ** t, t)) for c, t in columns("c", "t")
            )
        case "CP0AlyLee":
            yield "powers", [0, 0, own["c"][0]]
            modes = hyperbolic_modes(own["c"][1::2], np.array(own["c"][2::2]) / own["Tc"])
            yield from (("modes", mode) for mode in modes)
        case _ if kind not in _OFFSETS:
            raise ValueError(
                f"it has an ideal-gas term of the type {kind}, which is not known here."
            )


def _of_power_law(c: float, t: float) -> list[float]:
    """The line whose heat capacity over R is c τ^−t."""
    if t in (0, -1):
        return [-t, 0, c if t == 0 else -c]
    return [-t, -c / (t * (t + 1)), 0]
