"""A stored run of columns, opened for reading and for prediction."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from reliab.columns.column import Column
from reliab.design.factors.grouping import BRITTLE
from reliab.errors import InputError, ReliabWarning
from reliab.probability import Variable
from reliab.resistance.column.capacities import Capacity, capacity, extrapolations, with_clause
from reliab.resistance.column.design_column import (
    Declared,
    asked_column,
    check_covered,
    declared_product,
    from_both,
    known_covariates,
)
from reliab.resistance.column.eccentric_factor import EccentricFactors
from reliab.resistance.column.model.model_file import WALL_RATIO
from reliab.resistance.column.product_factors import ProductFactors
from reliab.study.manifest import CHECKSUM
from reliab.study.outdated_results import Outdated, check_unchanged, outdated_numbers
from reliab.study.stored_column_run import StoredColumnRun

if TYPE_CHECKING:
    import pandas as pd

    from reliab.data.reader import TableSource

_DESIGN_TABLES = ("factors", "capacities", "clauses", "resistance")


class Run(StoredColumnRun):
    """The results of a study of columns. `open_run` and `run_study` give one.

    They are read at once, so a later run in that folder changes nothing here.

    Parameters
    ----------
    folder : path
        The run folder.

    Attributes
    ----------
    folder : pathlib.Path
        Where it is stored.
    converged : bool
        Whether the chains passed the diagnostics.
    evidence : dict of Evidence
        What the tests cover, by column type.
    study : Study
        Every setting, with the defaults filled in.
    manifest : dict
        The content of manifest.json.
    posterior_file : bytes
        The content of posterior.nc.

    Raises
    ------
    InputError
        If the folder is not a run, is damaged, or has a newer format.
    """

    def _open(self, folder: Path) -> None:
        super()._open(folder)
        self._product_factors = ProductFactors(self.study.factors)
        self._eccentric_factors = EccentricFactors()
        self._outdated: list[Outdated] = []  # nothing warns while the checks read the tables
        if CHECKSUM not in self.manifest:
            check_unchanged(self)
        self._complete_evidence()
        self._outdated = outdated_numbers(self)

    def _before_reading(self, table: str) -> None:
        if table in _DESIGN_TABLES:
            _warn(self._reasons(None, None, ""), stacklevel=4)

    def outdated(self, column_type: str | None = None, code: str | None = None) -> list[str]:
        """Why numbers that an earlier version gave are wrong.

        Parameters
        ----------
        column_type, code : str, optional
            Keep only the reasons that concern these. By default all are given.

        Returns
        -------
        list of str
            Empty for a run of this version.
        """
        return self._reasons(column_type, code, None)

    def _reasons(self, column_type: str | None, code: str | None, load: str | None) -> list[str]:
        """None stands for any type, code or load, and an empty name for none in particular."""
        reasons = (
            fault.message
            for fault in self._outdated
            if column_type is None or fault.column_type in ("", column_type)
            if code is None or fault.code in ("", code)
            if (not fault.was_flagged if load is None else fault.load in ("", load))
        )
        return list(dict.fromkeys(reasons))

    def to_arviz(self) -> Any:
        """The posterior in the form of the installed ArviZ, for `az.summary`, `az.loo` and predictive plots.

        Returns
        -------
        arviz.InferenceData or, from ArviZ 1, xarray.DataTree
            `posterior` and `sample_stats`; and `observed_data`, `log_likelihood` and `posterior_predictive`
            of `log_load`, the log of each valid result's load in kN.
        """
        return self._to_arviz("log_load")

    def resistance(
        self,
        column_type: str,
        *,
        fc_mpa: ArrayLike | None = None,
        e_mpa: ArrayLike | None = None,
        slenderness: ArrayLike | None = None,
        area_mm2: ArrayLike | None = None,
        section: str | None = None,
        length_mm: ArrayLike | None = None,
        length_factor: ArrayLike | None = None,
        ends: str | None = None,
        wall_ratio: ArrayLike | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        fc_cov: ArrayLike | None = None,
        e_cov: ArrayLike | None = None,
        fck_mpa: ArrayLike | None = None,
        ek_mpa: ArrayLike | None = None,
        measured: bool = False,
        eccentricity_mm: ArrayLike | None = None,
        end_ratio: ArrayLike | None = None,
        section_modulus_mm3: ArrayLike | None = None,
        bending_axis: str | None = None,
    ) -> Variable:
        """The short-term capacity of one new column, as a random variable for any `Problem`.

        Give the area and the slenderness, or the section and the length. Arrays make a batch.

        Parameters
        ----------
        column_type : str
            One of the run's column types.
        fc_mpa, e_mpa : array_like, optional
            The product's mean compressive strength and modulus, in MPa.
        slenderness : array_like, optional
            The effective length over the least radius of gyration.
        area_mm2 : array_like, optional
            The area of the section, in mm2.
        section : str, optional
            Sizes in mm, such as "100x120" or "tube:100x9". It buckles about its weakest axis.
        length_mm : array_like, optional
            The effective length in mm or, with `length_factor`, the length between the supports.
        length_factor : array_like, optional
            K, the effective length over the length.
        ends : str, optional
            The end conditions in words. Any but "pinned" need `length_factor`.
        wall_ratio : array_like, optional
            A tube's D/t.
        covariates : mapping, optional
            The product's mean value of each of the model's covariates, as in `capacity`.
        fc_cov, e_cov : array_like, optional
            The c.o.v. of the strength and of the modulus between the product's pieces; by default as tested.
        fck_mpa, ek_mpa : array_like, optional
            Their declared 5 % fractiles in MPa, in place of the means.
        measured : bool, default False
            Whether the values are those of this very column, so that its product's scatter is left out.
        eccentricity_mm, end_ratio, section_modulus_mm3 : array_like, optional
            For an eccentric load, as in `capacity`. In mm and mm3.
        bending_axis : {"weak", "strong"}, optional
            As in `capacity`.

        Returns
        -------
        Variable
            In kN, shaped as the arguments broadcast. It has no allowance for sustained load.

        Raises
        ------
        InputError
            If the values contradict each other or describe no real column.

        Warns
        -----
        ReliabWarning
            If a column lies beyond the tests.

        Examples
        --------
        >>> import reliab
        >>> run = reliab.open_run("results")
        >>> R = run.resistance("culm", section="tube:100x9", length_mm=[600, 1300], fc_mpa=58, e_mpa=11_000)
        >>> problem = reliab.Problem(lambda R, Q: R - Q, {"R": R, "Q": reliab.Gumbel(mean=30, cov=0.2)})
        >>> short, long = reliab.form(problem).beta
        >>> print(short > long)
        True
        """
        size = {
            "slenderness": slenderness,
            "area_mm2": area_mm2,
            "section": section,
            "wall_ratio": wall_ratio,
            "section_modulus_mm3": section_modulus_mm3,
        }
        supports = {"member_length_mm": length_mm, "length_factor": length_factor, "ends": ends}
        supports |= {"eccentricity_mm": eccentricity_mm, "end_ratio": end_ratio, "bending_axis": bending_axis}
        material = {"fc_mpa": fc_mpa, "e_mpa": e_mpa, "fck_mpa": fck_mpa, "ek_mpa": ek_mpa}
        material |= {"fc_cov": fc_cov, "e_cov": e_cov, "measured": measured}
        declared, column = asked_column(self.predictor(column_type), covariates, material, **size, **supports)
        predictor = declared.predictor
        check_covered(predictor, column)
        if beyond := extrapolations(predictor, column):
            _warn([f"{column_type} is extrapolated in {'; '.join(beyond)}."])
        if column.bending and column.bending.assumed and section:
            _warn([f"The column is {column.bending.assumed}."])
        _warn(self.outdated(column_type, code=""))
        return predictor.components_of(column).variable()

    def capacity(
        self,
        column_type: str,
        *,
        fc_mpa: float | None = None,
        e_mpa: float | None = None,
        slenderness: float | None = None,
        area_mm2: float | None = None,
        section: str | None = None,
        length_mm: float | None = None,
        length_factor: float | None = None,
        ends: str | None = None,
        wall_ratio: float | None = None,
        code: str | None = None,
        load: str | None = None,
        covariates: Mapping[str, float] | None = None,
        fc_cov: float | None = None,
        e_cov: float | None = None,
        fck_mpa: float | None = None,
        ek_mpa: float | None = None,
        measured: bool = False,
        eccentricity_mm: float | None = None,
        end_ratio: float | None = None,
        section_modulus_mm3: float | None = None,
        bending_axis: str | None = None,
    ) -> Capacity:
        """The design capacity of one column by the proposed clause, and its capacities by the curve.

        Give the area and the slenderness, or the section and the length. Whatever more is given must agree.

        Parameters
        ----------
        column_type : str
            One of the run's types.
        fc_mpa, e_mpa : float, optional
            The product's mean compressive strength and modulus, in MPa.
        slenderness, area_mm2 : float, optional
            The effective length over the least radius of gyration; the area in mm2.
        section : str, optional
            Sizes in mm, such as "100x120" or "tube:100x9". It buckles about its weakest axis.
        length_mm : float, optional
            The effective length in mm or, with `length_factor`, the length between the supports.
        length_factor : float, optional
            K, the effective length over the length.
        ends : str, optional
            The end conditions in words. Any but "pinned" need `length_factor`, which is held against them.
        wall_ratio : float, optional
            A tube's D/t.
        code : str, optional
            One of the run's codes; by default the first.
        load : str, optional
            The kind of the shortest load in the combination, which sets k_mod: permanent, imposed, snow or
            wind. Without it, k_mod is the code's general one.
        covariates : mapping, optional
            The product's mean value of each of the model's covariates, in the unit of the tests. One that is
            left out is at its reference value. `fc_mpa` and `e_mpa` are always those at the reference.
        fc_cov, e_cov : float, optional
            The c.o.v. of the strength and of the modulus between the product's pieces; by default as tested.
            The factor is then calibrated for that product, and is never above the run's.
        fck_mpa, ek_mpa : float, optional
            Their declared 5 % fractiles in MPa, in place of the means. The clause takes them as they are, so
            `fck_mpa` must be that of full sections. A note gives the load if it is that of small specimens.
        measured : bool, default False
            Whether the strength, modulus, section and given covariates are those of this very column, so
            that its product's scatter is left out.
        eccentricity_mm : float, optional
            The load's distance from the axis at the end where it is larger, in mm. By default it is axial.
        end_ratio : float, optional
            The other end's eccentricity over that one, from -1 to 1; by default 1. Like signs are single
            curvature.
        section_modulus_mm3 : float, optional
            The elastic W in mm3, which an eccentric load needs if there is no `section`.
        bending_axis : {"weak", "strong"}, optional
            The axis about which the load bends the column; by default the weak one, the safe side. With the
            strong one, the column must also pass about the other.

        Returns
        -------
        Capacity
            Loads in kN. `extrapolated` and `notes` say what the calibration did not cover.

        Raises
        ------
        InputError
            If the values contradict each other or describe no real column.

        Examples
        --------
        >>> import reliab
        >>> run = reliab.open_run("results")
        >>> post = run.capacity("culm", section="tube:100x9", length_mm=1300, fc_mpa=58, e_mpa=11_000)
        >>> round(post.area_mm2), round(post.slenderness), post.extrapolated
        (2573, 40, False)
        >>> post.design_kn < post.characteristic_kn < post.median_kn
        True
        """
        size = {
            "slenderness": slenderness,
            "area_mm2": area_mm2,
            "section": section,
            "wall_ratio": wall_ratio,
            "section_modulus_mm3": section_modulus_mm3,
        }
        supports = {"member_length_mm": length_mm, "length_factor": length_factor, "ends": ends}
        supports |= {"eccentricity_mm": eccentricity_mm, "end_ratio": end_ratio, "bending_axis": bending_axis}
        material = {"fc_mpa": fc_mpa, "e_mpa": e_mpa, "fck_mpa": fck_mpa, "ek_mpa": ek_mpa}
        material |= {"fc_cov": fc_cov, "e_cov": e_cov, "measured": measured}
        declared, column = asked_column(self.predictor(column_type), covariates, material, **size, **supports)
        if (
            column.shape
            or np.ndim(column.e_mpa)
            or any(c.ndim for c in declared.predictor.product.covs().values())
        ):
            raise InputError("capacity takes one column. For arrays, use resistance(...).ppf(0.05).")
        return self._capacity(declared, column, code, load)

    def _capacity(self, declared: Declared, column: Column, code: str | None, load: str | None) -> Capacity:
        predictor, chosen = declared.predictor, self._code(code)
        check_covered(predictor, column)
        usual = self.design_rule(predictor.evidence.column_type, code)
        rule, notes = self._product_factors.rule_for(predictor, chosen, usual)
        rule, of_bending = self._eccentric_factors.rule_for(predictor, chosen, rule, column)
        result = capacity(predictor, chosen, rule, column, load)
        _warn(outdated := self._reasons(result.column_type, chosen.name, load or ""))
        result = replace(result, notes=[*outdated, *result.notes, *declared.notes, *notes, *of_bending])
        if clause := self._clauses.get((result.column_type, chosen.name)):
            return with_clause(result, clause, declared, column)
        lost = [self._changed["clauses"]] if "clauses" in self._changed and not self._clauses else []
        return replace(result, notes=[*result.notes, *lost])

    def capacity_table(
        self,
        columns: "TableSource",
        *,
        column_type: str | None = None,
        code: str | None = None,
        load: str | None = None,
        covariates: Mapping[str, float] | None = None,
    ) -> "pd.DataFrame":
        """`capacity` for each row of a table.

        Parameters
        ----------
        columns : path or pandas.DataFrame
            A row for each column, with its size and the keywords of `capacity` for its material. It is read
            like a table of tests.
        column_type : str, optional
            For the rows that name none.
        code : str, optional
            One of the run's codes; by default the first.
        load : str, optional
            The kind of the shortest load. A row's own must not differ from it.
        covariates : mapping, optional
            Values for all rows, by name. A row's own must not differ from them.

        Returns
        -------
        pandas.DataFrame
            The fields of `Capacity` for each row, in kN.

        Raises
        ------
        InputError
            If a row cannot be read or describes no real column. The message names it.

        Examples
        --------
        >>> import pandas as pd
        >>> import reliab
        >>> run = reliab.open_run("results")
        >>> culm = {"section": "tube:100x9", "fc_mpa": 58, "e_mpa": 11_000}
        >>> posts = pd.DataFrame({"length_mm": [600, 1300], **culm})
        >>> run.capacity_table(posts, column_type="culm")["design_kn"].is_monotonic_decreasing
        True
        """
        import pandas as pd

        from reliab.data.reader import read_columns

        rows = []
        for_all = known_covariates(self.predictor(next(iter(self.evidence))), covariates)
        if WALL_RATIO in for_all:
            raise InputError("The table gives each column's size. Put wall_ratio in it.")
        for row in read_columns(
            columns, covariates=dict.fromkeys(self.study.model.table_covariates()) | for_all
        ):
            try:
                if not (name := row.column_type or column_type):
                    raise InputError("It has no column_type. Add that column, or name one type for all rows.")
                if load and row.load_kind not in ("", load):
                    raise InputError(
                        f"Its load is {row.load_kind}, but {load} is given for all rows. Drop one."
                    )
                tested = self.predictor(name)
                declared = declared_product(tested, from_both(tested, row.material), row.column.covariates)
                column = replace(row.column, **declared.means)
                result = self._capacity(declared, column, code, row.load_kind or load)
            except InputError as error:
                raise InputError(f"{row.origin}: {error}") from None
            cells = {"name": row.name, **asdict(result), "notes": " ".join(result.notes)}
            del cells["covariates"]
            rows.append(cells | {f"covariate_{key}": value for key, value in result.covariates.items()})
        return pd.DataFrame(rows)

    def load_table(
        self,
        name: str,
        *,
        sections: str | Sequence[str],
        lengths_mm: float | Iterable[float],
        fc_mpa: float | None = None,
        e_mpa: float | None = None,
        fck_mpa: float | None = None,
        ek_mpa: float | None = None,
        fc_cov: float | None = None,
        e_cov: float | None = None,
        length_factor: float | None = None,
        code: str | None = None,
        load: str | None = None,
        eccentricity_mm: float | None = None,
        end_ratio: float | None = None,
        bending_axis: str | None = None,
    ) -> "pd.DataFrame":
        """The design capacity by the proposed clause, for each section at each length.

        Parameters
        ----------
        name : str
            A column type or, for a strength class, a group that shares a clause.
        sections : str or sequence of str
            Sizes in mm, such as "100x120" or "tube:100x9".
        lengths_mm : float or iterable of float
            Effective lengths in mm or, with `length_factor`, lengths between the supports.
        fc_mpa, e_mpa : float, optional
            The product's means in MPa. With no strength and no modulus at all, those of the tested product.
        fck_mpa, ek_mpa : float, optional
            Declared characteristic values in MPa, in place of the means. A group needs them.
        fc_cov, e_cov : float, optional
            The c.o.v. between the product's pieces, which can lower the characteristic values of its means.
        length_factor : float, optional
            K, the effective length over the length.
        code : str, optional
            One of the run's codes; by default the first.
        load : str, optional
            The kind of the shortest load. By default there are rows for every kind.
        eccentricity_mm, end_ratio : float, optional
            As in `capacity`, in mm. The clause needs a check for bending, which eccentric tests give it.
        bending_axis : {"weak", "strong"}, optional
            As in `capacity`.

        Returns
        -------
        pandas.DataFrame
            A row for each section, length and load, with `clause_design_kn`, its marks, the clause and notes.

        Raises
        ------
        InputError
            If the run has no such clause, or the values describe no real column.

        Examples
        --------
        >>> import reliab
        >>> run = reliab.open_run("results")
        >>> sizes = {"sections": ["80x80", "100x100"], "lengths_mm": [1000, 1500]}
        >>> table = run.load_table("engineered-bamboo", **sizes, fck_mpa=45, ek_mpa=8000, load="snow")
        >>> table.pivot(index="section", columns="length_mm", values="clause_design_kn").shape
        (2, 2)
        """
        from reliab.resistance.column.load_table import Covered, load_table

        chosen, names = self._code(code), self._covered_by_clause(name, code)
        material = {"fc_mpa": fc_mpa, "e_mpa": e_mpa, "fck_mpa": fck_mpa, "ek_mpa": ek_mpa}
        if name not in self.evidence and None in (fck_mpa, ek_mpa):
            raise InputError(f"For the group {name}, give a strength class: fck_mpa and ek_mpa.")
        if all(value is None for value in material.values()):
            material |= {"fc_mpa": self.evidence[name].fc_mpa, "e_mpa": self.evidence[name].e_mpa}
        material |= {"fc_cov": fc_cov, "e_cov": e_cov}
        eccentric: dict[str, Any] = {
            "eccentricity_mm": eccentricity_mm,
            "end_ratio": end_ratio,
            "bending_axis": bending_axis,
        }
        if any(np.asarray(value).ndim for value in (*material.values(), length_factor, *eccentric.values())):
            raise InputError(
                "A load table is for one product, length factor and eccentricity. Give single numbers."
            )
        types = [
            Covered(self.predictor(n), self._clauses[n, chosen.name], self.design_rule(n, code))
            for n in names
        ]
        sections = [sections] if isinstance(sections, str) else sections
        lengths = (
            lengths_mm
            if isinstance(lengths_mm, Iterable) and not isinstance(lengths_mm, str)
            else [lengths_mm]
        )
        sizes = list(dict.fromkeys(sections)), list(dict.fromkeys(lengths))
        table = load_table(name, types, chosen, *sizes, length_factor, material, load, eccentric)
        _warn(outdated := [text for n in names for text in self._reasons(n, chosen.name, load)])
        notes = ["The sampling diagnostics of this run failed."] * (not self.converged)
        apart = f"{name}, {BRITTLE}"
        if any(row.get("group") == apart for (_, own), row in self._clauses.items() if own == chosen.name):
            notes.append(
                f"It is not for products that fail in a brittle way. They have the clause '{apart}'."
            )
        return table.assign(notes=" ".join([*notes, *outdated, table["notes"].iloc[0]]))


def _warn(messages: list[str], stacklevel: int = 3) -> None:
    for message in messages:
        warnings.warn(message, ReliabWarning, stacklevel=stacklevel)
