"""The headings of a run's tables, as a paper would print them. `SYMBOLS` has the LaTeX of their symbols."""

import re

_GAMMA = "\N{GREEK SMALL LETTER GAMMA}"
SYMBOLS = {
    f"{_GAMMA}M": r"$\gamma_M$",
    _GAMMA: r"$\gamma$",
    "β": r"$\beta$",
    "φ": r"$\phi$",
    "λ": r"$\lambda$",
    "ψ": r"$\psi$",
    "kmod": r"$k_\mathrm{mod}$",
    "fc": r"$f_c$",
    "mm²": r"mm$^2$",
    "mm³": r"mm$^3$",
}
_WHOLE = {
    "column_type": "Column type",
    "resistance_factor": "φ",
    "slenderness": "λ",
    "beta_form": "β by FORM",
    "beta_sampling": "β by sampling",
    "beta_integration": "β by integration",
    "relative_eccentricity": "e A / W",
    "eccentricity_max": "Largest e A / W",
    "axial_gamma_m": f"{_GAMMA}M for axial load",
    "load_ratio": "Load ratio Q/G",
    "own_gamma_m": f"{_GAMMA}M today",
    "prior_gamma_m": f"{_GAMMA}M with no tests",
    "gamma_m_error": f"Sampling error of {_GAMMA}M",
    "design_kn": "Design, by the curve (kN)",
    "printed_design_kn": "The same, factor rounded (kN)",
    "clause_design_kn": "Design, by the clause (kN)",
}
_WORDS = {
    "gamma_m": f"{_GAMMA}M",
    "resistance_factor": "φ",
    "k_mod": "kmod",
    "gamma": _GAMMA,
    "beta": "β",
    "psi": "ψ",
    "slenderness": "λ",
    "cov": "c.o.v.",
    "sd": "s.d.",
    "e": "E",
    "r_hat": "R-hat",
    "ess": "ESS",
    "rms": "RMS",
    "95": "95 %",
    "90": "90 %",
}
_UNITS = {"kn": "kN", "mpa": "MPa", "mm": "mm", "mm2": "mm²", "mm3": "mm³"}
_ANY_WORD = re.compile(rf"(?<![^_])({'|'.join(_WORDS)})(?![^_])")


def heading_of(column: str) -> str:
    if column in _WHOLE:
        return _WHOLE[column]
    if column.startswith("mean_"):  # of a formula's input, whose name is the user's
        return f"Mean {column.removeprefix('mean_')}"
    stem, _, unit = column.rpartition("_")
    stem, unit = (stem, f" ({_UNITS[unit]})") if stem and unit in _UNITS else (column, "")
    if fractile := re.fullmatch(r"u([+-]\d)\.000", stem):
        return f"Fractile at u = {int(fractile[1])}{unit}"
    words = _ANY_WORD.sub(lambda word: _WORDS[word[1]], stem).replace("_", " ")
    return (words if words.startswith(tuple(SYMBOLS)) else words[:1].upper() + words[1:]) + unit
