"""A stored run of columns, opened for reading and for prediction."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from reliab.columns.sections import Section
from reliab.design.codes.code_file import Code
from reliab.design.factors.grouping import BRITTLE
from reliab.errors import InputError
from reliab.resistance.column.batch import Batch
from reliab.resistance.column.capacities import Capacity
from reliab.resistance.column.design_column import column_of_keywords, known_covariates
from reliab.resistance.column.designer import Asked, Designer
from reliab.resistance.column.model.model_file import WALL_RATIO
from reliab.study.checked_column_run import warn_of
from reliab.study.column_reliability import ColumnReliability

if TYPE_CHECKING:
    import pandas as pd

    from reliab.data.reader import TableSource


class Run(ColumnReliability):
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

    def to_arviz(self) -> Any:
        """The posterior in the form of the installed ArviZ, for `az.summary`, `az.loo` and predictive plots.

        Returns
        -------
        arviz.InferenceData or, from ArviZ 1, xarray.DataTree
            `posterior` and `sample_stats`; and `observed_data`, `log_likelihood` and `posterior_predictive`
            of `log_load`, the log of each valid result's load in kN.
        """
        return self._to_arviz("log_load")

    def capacity(
        self,
        column_type: str,
        *,
        fc_mpa: float | None = None,
        e_mpa: float | None = None,
        slenderness: float | None = None,
        area_mm2: float | None = None,
        section: str | Section | None = None,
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
        radius_of_gyration_mm: float | None = None,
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
        section : str or Section, optional
            Sizes in mm, such as "100x120" or "tube:100x9", or what a function of `reliab.columns.sections`
            gives. It buckles about its weakest axis.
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
        radius_of_gyration_mm : float, optional
            The least one in mm. With the area and the length, it stands for the section.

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
        keywords = {
            key: value
            for key, value in locals().items()
            if key not in ("self", "column_type", "code", "load")
        }
        declared, column = column_of_keywords(self.predictor(column_type), keywords)
        if Batch.flattened(declared.predictor, column)[1]:
            raise InputError(
                "capacity takes one column. For many, give capacity_table a table with a row for each, or "
                "give resistance the arrays."
            )
        return self._capacities([Asked(declared, column, load)], self._code(code))[0]

    @cached_property
    def _designer(self) -> Designer:
        return Designer(self.study.factors, self.design_rule, self._clauses)

    def _capacities(self, asked: Sequence[Asked], code: Code) -> list[Capacity]:
        """With what the run itself has to add to their notes."""
        results = self._designer.capacities(asked, code)
        lost = [self._changed["clauses"]] if "clauses" in self._changed and not self._clauses else []
        cases = [(result.column_type, own.load or "") for result, own in zip(results, asked, strict=True)]
        outdated = {(name, load): self._reasons(name, code.name, load) for name, load in dict.fromkeys(cases)}
        for result, case in zip(results, cases, strict=True):
            result.notes[:] = [*outdated[case], *result.notes, *lost]
        warn_of(list(dict.fromkeys(text for texts in outdated.values() for text in texts)), stacklevel=4)
        return results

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

        With more than 200 rows, like columns are computed together from a few weighted posterior draws. Each
        figure is then within 0.3 % of that of `capacity`, and most are within 0.02 %.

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
        from reliab.data.reader import read_columns
        from reliab.resistance.column.capacity_table import as_table, asked_in

        chosen, asked = self._code(code), list[Asked]()
        for_all = known_covariates(self.predictor(next(iter(self.evidence))), covariates)
        if WALL_RATIO in for_all:
            raise InputError("The table gives each column's size. Put wall_ratio in it.")
        rows = read_columns(columns, covariates=dict.fromkeys(self.study.model.table_covariates()) | for_all)
        try:
            for own in asked_in(rows, self.predictor, column_type, load):
                asked.append(own)
        except InputError:
            self._designer.check(asked, chosen)  # an earlier row's fault comes first
            raise
        return as_table([row.name for row in rows], self._capacities(asked, chosen))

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
        warn_of(outdated := [text for n in names for text in self._reasons(n, chosen.name, load)])
        notes = ["The sampling diagnostics of this run failed."] * (not self.converged)
        apart = f"{name}, {BRITTLE}"
        if any(row.get("group") == apart for (_, own), row in self._clauses.items() if own == chosen.name):
            notes.append(
                f"It is not for products that fail in a brittle way. They have the clause '{apart}'."
            )
        return table.assign(notes=" ".join([*notes, *outdated, table["notes"].iloc[0]]))
