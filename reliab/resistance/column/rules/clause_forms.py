"""The column formula of each timber code, with its coefficients left open, and its wording."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from reliab.columns.codes.en1995_1_1_2025 import straightness_factor
from reliab.columns.curves import eurocode, relative_slenderness, two_branch_limit, ylinen
from reliab.resistance.column.rules.material_values import MaterialValues

# From 5 % fractiles to the NDS's reference values. Both divisors are unconfirmed.
_NDS_STRENGTH, _NDS_MODULUS = 1 / 1.9, 1.03 / 1.66


class Euler(NamedTuple):
    """The design buckling load by which a clause amplifies a moment.

    `stress` is short-term, from the slenderness and a clause's figures. `equation` is in LaTeX, and takes
    a figure's symbol as %(name)s.
    """

    stress: Callable[[Any, Mapping[str, Any]], Any]
    wording: str
    equation: str


FACTORED_EULER = Euler(
    lambda slenderness, figures: math.pi**2 * figures["ek_mpa"] / figures["gamma_m"] / slenderness**2,
    "pi^2 k_E A / lambda^2 times the characteristic modulus over the clause's partial factor",
    r"\frac{\pi^2 \, k_E \, %(ek_mpa)s \, A}{%(gamma_m)s \, \lambda^2}",
)


@dataclass(frozen=True)
class ClauseForm:
    """`stress` is the short-term design stress, from the slenderness, gamma_m and the other figures.

    `k_e_wording` fills {k_e} in the wording, without and with a factor of the modulus's own. `equations` are
    in LaTeX, and `symbols` has the LaTeX of each figure that a table of clauses shows.
    """

    coefficients: Mapping[str, tuple[float, float, float]]  # first guess, lowest, highest
    material: Callable[[MaterialValues], dict[str, float]]
    stress: Callable[..., np.ndarray]
    wording: str
    k_e_wording: tuple[str, str]
    equations: tuple[str, ...]
    symbols: Mapping[str, str]
    derived: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    product_wording: str = ""  # on the characteristic values of the tested product, and of others
    euler: Euler = FACTORED_EULER

    @property
    def of_product(self) -> list[str]:
        """The figures among `symbols` that describe the material."""
        return [key for key in self.symbols if key in self.material(MaterialValues(1, 1, 1, 1))]

    @property
    def shared(self) -> list[str]:
        """The others: the factor, and then the coefficients."""
        return [key for key in self.symbols if key not in self.of_product]

    @property
    def needs_other_modulus(self) -> bool:
        """Whether its buckling load takes an E_k that is not among its own figures."""
        return self.euler is FACTORED_EULER and "ek_mpa" not in self.of_product

    def design_stress(self, slenderness: Any, k_mod: Any, k_e: Any, figures: Mapping[str, Any]) -> np.ndarray:
        """In MPa. `figures` may hold more than the formula takes."""
        taken = {name: figures[name] for name in list(inspect.signature(self.stress).parameters)[1:]}
        return np.asarray(k_mod * self.stress(slenderness * np.sqrt(k_mod / k_e), **taken))


def _characteristic(values: MaterialValues) -> dict[str, float]:
    return {"fck_mpa": values.fck_mpa, "ek_mpa": values.ek_mpa}


def _eurocode(
    slenderness: np.ndarray, gamma_m: float, fck_mpa: float, ek_mpa: float, beta_c: float
) -> np.ndarray:
    return np.asarray(
        eurocode(relative_slenderness(slenderness, fck_mpa, ek_mpa), beta_c) * fck_mpa / gamma_m
    )


def _eurocode_2025(
    slenderness: np.ndarray, gamma_m: float, fck_mpa: float, ek_mpa: float, bow_per_mille: float
) -> np.ndarray:
    beta_c: Any = straightness_factor(
        bow=bow_per_mille / 1000, fck_mpa=fck_mpa, ek_mpa=ek_mpa, fmk_mpa=fck_mpa
    )
    return _eurocode(slenderness, gamma_m, fck_mpa, ek_mpa, beta_c)


def _gb(
    slenderness: np.ndarray, gamma_m: float, fck_mpa: float, ek_mpa: float, a_c: float, b_c: float, c_c: float
) -> np.ndarray:
    square = relative_slenderness(slenderness, fck_mpa, ek_mpa) ** 2
    return np.asarray(
        np.where(square > (c_c / math.pi) ** 2, a_c / square, 1 / (1 + square / b_c)) * fck_mpa / gamma_m
    )


def _reference_values(values: MaterialValues) -> dict[str, float]:
    return {
        "fc_reference_mpa": round(values.fck_mpa * _NDS_STRENGTH, 1),
        "e_min_mpa": round(values.ek_mpa * _NDS_MODULUS),
    }


def _nds(
    slenderness: np.ndarray, gamma_m: float, fc_reference_mpa: float, e_min_mpa: float, c: float, phi_s: float
) -> np.ndarray:
    crushing = 2.40 * fc_reference_mpa / gamma_m
    return np.asarray(crushing * ylinen(np.sqrt(crushing / _nds_buckling(slenderness, e_min_mpa, phi_s)), c))


def _nds_buckling(slenderness: np.ndarray, e_min_mpa: float, phi_s: float) -> np.ndarray:
    return np.asarray(0.822 * 1.76 * phi_s * e_min_mpa / (slenderness**2 / 12))


_OTHER_PRODUCT = (
    "For another, take no more than {fc_share:g} of the mean strength of its small specimens and "
    "{e_share:g} of its mean modulus."
)
_EUROCODE_WORDING = (
    "N_d <= k_c A k_mod f_c0k / gamma_M, with gamma_M = {gamma_m:.4g}. "
    "lambda_rel = (lambda / pi) sqrt({k_e}f_c0k / E_005); "
    "k = 0.5 (1 + beta_c (lambda_rel - 0.3) + lambda_rel^2) with %s; "
    "k_c = 1 / (k + sqrt(k^2 - lambda_rel^2)), or 1 if lambda_rel <= 0.3."
)
_EUROCODE_PRODUCT = (
    "For the tested product f_c0k = {fck_mpa:g} MPa and E_005 = {ek_mpa:g} MPa. " + _OTHER_PRODUCT
)
_EUROCODE_EQUATIONS = (
    r"N_d \le \frac{k_c \, A \, k_\text{mod} \, f_\text{c0k}}{\gamma_M}",
    r"k_c = \frac{1}{k + \sqrt{k^2 - \lambda_\text{rel}^2}} \le 1",
    r"k = \frac{1 + \beta_c (\lambda_\text{rel} - 0.3) + \lambda_\text{rel}^2}{2}",
    r"\lambda_\text{rel}^2 = \frac{\lambda^2}{\pi^2} \frac{k_\text{mod} \, f_\text{c0k}}{k_E \, E_{005}}",
)
_EUROCODE_MATERIAL = {"fck_mpa": r"f_\text{c0k}", "ek_mpa": "E_{005}"}
FORMS = {
    "en1995-1-1": ClauseForm(
        {"beta_c": (0.2, 0.01, 2.0)},
        _characteristic,
        _eurocode,
        _EUROCODE_WORDING % "beta_c = {beta_c:.2f}",
        ("", "(k_mod / k_E) "),
        _EUROCODE_EQUATIONS,
        {"gamma_m": r"\gamma_M", "beta_c": r"\beta_c", **_EUROCODE_MATERIAL},
        product_wording=_EUROCODE_PRODUCT,
    ),
    "en1995-1-1-2025": ClauseForm(
        {"bow_per_mille": (3.0, 0.1, 40.0)},
        _characteristic,
        _eurocode_2025,
        _EUROCODE_WORDING
        % "beta_c = eps_0 pi sqrt(3 E_005 / f_c0k) and eps_0 = {bow_per_mille:.2f} / 1000. The standard's "
        "f_c0k / f_mk in beta_c is left out, as no bending strength was tested",
        ("", "(k_mod / k_E) "),
        (*_EUROCODE_EQUATIONS, r"\beta_c = \varepsilon_0 \, \pi \sqrt{3 E_{005} / f_\text{c0k}}"),
        {"gamma_m": r"\gamma_M", "bow_per_mille": r"1000 \, \varepsilon_0", **_EUROCODE_MATERIAL},
        product_wording=_EUROCODE_PRODUCT,
    ),
    "gb50005": ClauseForm(
        {"a_c": (0.9, 0.2, 1.0), "b_c": (2.0, 1.05, 10.0)},
        _characteristic,
        _gb,
        "gamma_0 N <= k_c A K_Q3 f_ck / gamma_R, with gamma_R = {gamma_m:.4g} and K_Q3 = k_mod. "
        "With r = {k_e}E_k / f_ck, the stability coefficient is k_c = a_c pi^2 r / lambda^2 if "
        "lambda > c_c sqrt(r), and else 1 / (1 + lambda^2 / (b_c pi^2 r)), where "
        "a_c = {a_c:.2f}, b_c = {b_c:.2f} and c_c = {c_c:.2f}.",
        ("", "(k_E / k_mod) "),
        (
            r"\gamma_0 N \le \frac{k_c \, A \, k_\text{mod} \, f_\text{ck}}{\gamma_R}",
            r"k_c = \frac{a_c \pi^2 r}{\lambda^2} \quad \text{if } \lambda > c_c \sqrt{r}",
            r"\text{else } k_c = \frac{1}{1 + \lambda^2 / (b_c \pi^2 r)}",
            r"r = \frac{k_E \, E_k}{k_\text{mod} \, f_\text{ck}}",
        ),
        {"gamma_m": r"\gamma_R", "a_c": "a_c", "b_c": "b_c", "c_c": "c_c"}
        | {"fck_mpa": r"f_\text{ck}", "ek_mpa": "E_k"},
        {"c_c": two_branch_limit},
        "For the tested product f_ck = {fck_mpa:g} MPa and E_k = {ek_mpa:g} MPa. " + _OTHER_PRODUCT,
    ),
    "nds": ClauseForm(
        {"c": (0.8, 0.05, 0.99), "phi_s": (0.7, 0.1, 2.0)},
        _reference_values,
        _nds,
        "P_u <= C_P F_c* A, with F_c* = 2.40 phi_c k_mod F_c and "
        "F_cE = 0.822 (1.76 phi_s {k_e} E_min) / (l_e / d)^2, where phi_c = {resistance_factor:.4g}, "
        "phi_s = {phi_s:.2f} and l_e / d = lambda / sqrt(12). k_mod is the time-effect factor; unlike in "
        "the NDS, E_min has one too. C_P = h - sqrt(h^2 - a / c), with a = F_cE / F_c*, "
        "h = (1 + a) / (2 c) and c = {c:.2f}. F_c is the characteristic strength over 1.9, and E_min "
        "is the characteristic modulus times 1.03 / 1.66.",
        ("k_mod", "k_E"),
        (
            r"P_u \le C_P \, F_c^* \, A",
            r"F_c^* = 2.40 \, \phi_c \, k_\text{mod} \, F_c",
            r"a = \frac{0.822 \times 1.76 \, \phi_s \, k_E \, E_\text{min}}{F_c^* \, \lambda^2 / 12}",
            r"h = \frac{1 + a}{2 c}",
            r"C_P = h - \sqrt{h^2 - a / c}",
        ),
        {"resistance_factor": r"\phi_c", "phi_s": r"\phi_s", "c": "c"}
        | {"fc_reference_mpa": "F_c", "e_min_mpa": r"E_\text{min}"},
        product_wording="For the tested product F_c = {fc_reference_mpa:g} MPa and "
        "E_min = {e_min_mpa:g} MPa. For another, take no more than {fc_share:g} / 1.9 of the mean strength "
        "of its small specimens and {e_share:g} x 1.03 / 1.66 of its mean modulus.",
        euler=Euler(
            lambda slenderness, figures: _nds_buckling(slenderness, figures["e_min_mpa"], figures["phi_s"]),
            "F_cE A",
            r"a \, F_c^* \, A",
        ),
    ),
}
