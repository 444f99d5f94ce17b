"""`load_code`: a code's loads, combinations, situations and targets, for a user's own script."""

import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from reliab.design.codes.any_member import completed_for_members
from reliab.design.codes.code_file import PERMANENT, Code
from reliab.design.codes.situations import load_factors, situations_of
from reliab.design.reliability.limit_state import maximum_of, variable_of
from reliab.errors import InputError, ReliabWarning
from reliab.layers import resolve
from reliab.probability import Variable
from reliab.settings import Table, shown, validate, within_limits
from reliab.text import suggestion

DEFAULT_CODE = "en1990"
_CALLER = Path("the code")  # stands where a file's name would, with paths starting from the working folder
_OF_A_WHOLE_CODE = {"loads", "combinations", "situations"}


class DesignCode:
    """The result of `load_code`. Every load is over its nominal value, so it has no unit.

    Parameters
    ----------
    spec : Code
        The checked code file. Use `load_code` to make one.
    changes : tuple of dict
        What a script has changed in that file.
    """

    def __init__(self, spec: Code, changes: tuple[Table, ...] = ()) -> None:
        self._spec, self._changes = spec, changes

    @property
    def name(self) -> str:
        """The name of the code, or of the code that it changes."""
        return self._spec.name

    @property
    def beta(self) -> float:
        """The target of the chosen class, for a ductile failure."""
        return self._spec.chosen_target().beta

    @property
    def loads(self) -> dict[str, Variable | float]:
        """The load "permanent", and each variable load as its maximum over the target's period."""
        spec = self._spec
        variable = {name: maximum_of(spec, self._convertible(name)) for name in spec.loads.variable}
        return {PERMANENT: variable_of(spec.loads.permanent), **variable}

    @property
    def model_errors(self) -> dict[str, Variable | float]:
        """By variable load, the uncertainty of its model, which multiplies it. It is 1.0 if there is none."""
        return {name: variable_of(load.model) for name, load in self._spec.loads.variable.items()}

    @property
    def load_effect_error(self) -> Variable | float:
        """The uncertainty of the load effect, which multiplies the sum of the loads; 1.0 if there is none."""
        return variable_of(self._spec.loads.effect)

    @property
    def nominal(self) -> dict[str, float]:
        """By load, its nominal value on the scale of the load file. `loads` have been divided by these."""
        loads = self._spec.loads
        return {name: load.nominal for name, load in {PERMANENT: loads.permanent, **loads.variable}.items()}

    def companions(self, *loads: str) -> dict[str, Variable | float]:
        """The distribution of each of some loads while another of them leads, for Turkstra's rule.

        Parameters
        ----------
        *loads : str
            Two or more variable loads that act together.

        Returns
        -------
        dict
            By load, its maximum over the longest of their basic periods, over its nominal value.

        Raises
        ------
        InputError
            If there are not two such loads, or the load file has no basic period for one.
        """
        known = self._spec.loads.variable
        for name in loads:
            if not isinstance(name, str) or name not in known:
                raise InputError(f"There is no variable load {shown(name)}. {suggestion(str(name), known)}")
        if len(set(loads)) < 2:
            raise InputError(f"Name two or more loads that act together, among {', '.join(known)}.")
        names = [self._convertible(name, accompanies=True) for name in loads]
        return {name: maximum_of(self._spec, name, names) for name in names}

    @property
    def combinations(self) -> pd.DataFrame:
        """A row for each combination and leading load, with a column for the factor on each nominal load.

        The factors include psi_0, and the chosen class's load factor (K_FI or gamma_0) and importance
        factors. A factor is NaN where the code has no psi_0 for it.
        """
        spec, target, rows = self._spec, self._spec.chosen_target(), []
        kinds = {name: spec.loads.kind(name) for name in spec.loads.variable}
        for number, combination in enumerate(spec.combinations, 1):
            leaders = [""] if combination.leading is None else list(kinds)
            for leading, factors in zip(leaders, load_factors(spec, combination, tuple(kinds)), strict=True):
                row = {PERMANENT: combination.permanent}
                for name, kind in kinds.items():
                    is_stated = name == leading or kind in {*combination.factors, *spec.psi_0()}
                    factor = factors[name] if is_stated or not factors[name] else float("nan")
                    row[name] = factor * target.importance.get(kind, 1.0)
                rows.append(((number, leading), row))
        index = pd.MultiIndex.from_tuples([key for key, _ in rows], names=["combination", "leading"])
        return pd.DataFrame([row for _, row in rows], index=index) * target.load_factor

    @property
    def situations(self) -> pd.DataFrame:
        """A row for each design situation: its `load`, `load_ratio`, `weight` and `design_load`.

        The load ratio is the nominal variable load over the nominal permanent load, and the loads of a pair
        "a+b" share it equally. The weights add up to 1. The design load is that of the governing
        combination, for a nominal permanent load of 1 and with no k_mod.
        """
        rows = [
            ("+".join(each.loads), each.load_ratio, each.weight, max(each.checks.values()))
            for each in situations_of(self._spec, [])
        ]
        return pd.DataFrame(rows, columns=["load", "load_ratio", "weight", "design_load"])

    @property
    def targets(self) -> pd.DataFrame:
        """A row for each class: `beta`, `brittle_beta`, their `years`, `load_factor`, and which is `chosen`.

        A target that overrides the classes has the row "target".
        """
        spec = self._spec
        targets = spec.classes | ({"target": spec.target} if spec.target else {})
        rows = [
            (t.beta, t.brittle_beta or t.beta, t.years, t.load_factor, t is spec.chosen_target())
            for t in targets.values()
        ]
        columns = ["beta", "brittle_beta", "years", "load_factor", "chosen"]
        return pd.DataFrame(rows, index=pd.Index(list(targets), name="class"), columns=columns)

    @property
    def sources(self) -> pd.DataFrame:
        """The `status` and the `source` of each group of `figures`."""
        groups = [(name, part.status, part.source) for name, part in self._spec.figures(types=[])]
        return pd.DataFrame(groups, columns=["figures", "status", "source"])

    def _convertible(self, load: str, accompanies: bool = False) -> str:
        """A maximum over another period than the file's needs the load's basic period."""
        loads = self._spec.loads
        is_converted = accompanies or self._spec.chosen_target().years != loads.periods.years
        if is_converted and loads.kind(load) not in loads.periods.basic_years:
            raise InputError(
                f"The loads' periods.basic_years has no value for '{loads.kind(load)}'. Add one."
            )
        return load

    def __repr__(self) -> str:
        loads = ", ".join([PERMANENT, *self._spec.loads.variable])
        return f"DesignCode({self.name}: target beta {self.beta:g}; loads {loads})"


CodeSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | DesignCode


def load_code(code: CodeSource = DEFAULT_CODE) -> DesignCode:
    """A design code's loads as random variables, with its combinations, design situations and targets.

    Parameters
    ----------
    code : str, path, mapping or DesignCode
        A bundled code such as "en1990", "gb50068-2018" or "asce7-16"; the path of a code file; or a
        mapping with the keys of such a file. A mapping changes the code that its "extends" names. Without
        that key it changes "en1990", unless it has a "name" or is a whole code.

    Returns
    -------
    DesignCode
        Its loads are over their nominal values.

    Raises
    ------
    InputError
        If there is no such code, or a key or a figure is not valid.

    Notes
    -----
    With the nominal loads G_k and Q_k, and one variable load, the load effect is::

        load_effect_error * (G_k * loads["permanent"] + Q_k * model_errors[name] * loads[name])

    docs/code-calibration.md describes the result, and docs/codes.md the keys.

    Examples
    --------
    >>> import reliab
    >>> code = reliab.load_code("en1990")
    >>> print(code.beta, list(code.loads))
    3.8 ['permanent', 'imposed', 'snow', 'wind']
    >>> reliab.load_code({"extends": "en1990", "reliability_class": "RC3"}).beta
    4.3
    """
    if isinstance(code, DesignCode):
        return code
    if isinstance(code, Mapping):
        code = within_limits(code, _CALLER)
    elif not isinstance(code, str | os.PathLike | Code):
        raise InputError(f"code should be a name, a path or a dict of changes, not {shown(code)}.")
    entry, changes = _entry(code)
    table, source = resolve(Code, entry, _CALLER)
    is_whole = isinstance(entry, Mapping) and "extends" not in entry
    if is_whole and (missing := sorted(_OF_A_WHOLE_CODE - table.keys())):
        raise InputError(
            f"The code {table['name']} has no '{missing[0]}'. Add it, or name the code that it changes, as "
            f'in "extends": "{DEFAULT_CODE}".'
        )
    spec = validate(Code, completed_for_members(table), str(source))
    if PERMANENT in spec.loads.variable:
        raise InputError(f"A variable load is called '{PERMANENT}'. Give it another name.")
    if isinstance(code, Mapping):
        for message in _inherited_weights(spec, code):
            warnings.warn(message, ReliabWarning, stacklevel=2)
    return DesignCode(spec, changes)


def _entry(code: Any) -> tuple[Any, tuple[Table, ...]]:
    """What `resolve` takes, and the layers of it that a script gave as changes."""
    if isinstance(code, DesignCode):
        return code._spec, code._changes
    if not isinstance(code, Mapping):
        return code, ()
    if "extends" not in code and ("name" in code or code.keys() >= _OF_A_WHOLE_CODE):
        return {"name": "own", **code}, ()
    base, earlier = _entry(code.get("extends", DEFAULT_CODE))
    return {**code, "extends": base}, (*earlier, dict(code))


def _inherited_weights(spec: Code, changes: Mapping[str, Any]) -> Iterator[str]:
    """To name one load reads like choosing it, but tables are merged key by key."""
    stated = stated_keys(changes, "situations", "loads")
    kept = [name for name, weight in spec.situations.loads.items() if weight and name not in stated]
    if stated and kept and all(stated.values()):
        yield (
            f"situations.loads does not name {', '.join(kept)}, so they stay among the design situations "
            "with their own weights. Give each a weight, which is 0 to drop it."
        )


def stated_keys(changes: Mapping[str, Any], *path: str) -> Mapping[str, Any]:
    """The table at this path of keys; empty if there is none."""
    for key in path:
        part = changes.get(key)
        changes = part if isinstance(part, Mapping) else {}
    return changes
