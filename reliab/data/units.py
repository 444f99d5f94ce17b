"""Units that tables come in, with exact factors to mm, MPa and kN."""

import functools
import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

_INCH = Decimal("25.4")
_POUND = Decimal("0.0044482216152605")
_KILOGRAM = Decimal("0.00980665")
_PSI = 1000 * _POUND / _INCH**2


def _spelt(*sizes: tuple[str, str | Decimal]) -> dict[str, Decimal]:
    return {name: Decimal(size) for names, size in sizes for name in names.split()}


# The first unit of each kind is the package's own. A plain ton is left out: there are three.
UNITS = {
    "force": _spelt(
        ("kN kilonewton 千牛", "1"),
        ("N newton 牛", "0.001"),
        ("daN", "0.01"),
        ("MN", "1000"),
        ("kgf kg kp", _KILOGRAM),
        ("tf tonne tonnes metric_ton metric_tons tonne-force 吨", 1000 * _KILOGRAM),
        ("lbf lb lbs pound", _POUND),
        ("kip kips klbf", 1000 * _POUND),
        ("short_ton short_tons", 2000 * _POUND),
        ("long_ton long_tons", 2240 * _POUND),
    ),
    "length": _spelt(
        ("mm millimetre millimeter 毫米", "1"),
        ("cm 厘米", "10"),
        ("m metre meter 米", "1000"),
        ("in inch inches", _INCH),
        ("ft feet foot", 12 * _INCH),
    ),
    "area": _spelt(
        ("mm2 sqmm 平方毫米", "1"),
        ("cm2 sqcm 平方厘米", "100"),
        ("m2 sqm 平方米", "1e6"),
        ("in2 sqin inch2", _INCH**2),
        ("ft2 sqft", 144 * _INCH**2),
    ),
    "section modulus": _spelt(("mm3", "1"), ("cm3", "1000"), ("in3", _INCH**3)),
    "stress": _spelt(
        ("MPa N/mm2 MN/m2 兆帕", "1"),
        ("GPa kN/mm2", "1000"),
        ("kPa kN/m2", "0.001"),
        ("Pa N/m2", "1e-6"),
        ("kN/cm2", "10"),
        ("kgf/cm2 kg/cm2 kp/cm2 ksc kgscm", 10 * _KILOGRAM),
        ("kgf/mm2 kg/mm2 kp/mm2", 1000 * _KILOGRAM),
        ("tf/cm2 t/cm2 tscm", 10_000 * _KILOGRAM),
        ("psi lbf/in2 lb/in2", _PSI),
        ("ksi kip/in2", 1000 * _PSI),
        ("Msi Mpsi", 10**6 * _PSI),
    ),
    "fraction": _spelt(("fraction", "1"), ("% percent pct", "0.01")),
}

TONS = re.compile(r"(?<![a-z])ton[sf]?(?![a-z])", re.IGNORECASE)


class Unit(NamedTuple):
    name: str
    kind: str
    factor: Decimal


def unit_key(text: str) -> str:
    """`N/mm²`, `(N·mm-2)` and `n_mm2` have one key."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", text).lower())


_BY_KEY = {
    unit_key(name): Unit(name, kind, factor)
    for kind, units in UNITS.items()
    for name, factor in units.items()
}


@functools.lru_cache(maxsize=1024)
def find_unit(text: str, kind: str | None = None) -> Unit | None:
    """A lone t is also a thickness, so it is a tonne only where the `kind` is known to be a force."""
    key = unit_key(text)
    return _BY_KEY.get("tonne" if kind == "force" and key == "t" else key)


def unit_names(kind: str) -> str:
    """One spelling of each unit, for a message."""
    names = {factor: name for name, factor in reversed(UNITS[kind].items())}
    return ", ".join(reversed(names.values()))


def own_unit(kind: str) -> str:
    return next(iter(UNITS[kind]))
