"""A stored run of any member, opened for reading and for prediction."""

import warnings
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from reliab.design.codes.design_rule import DesignRule
from reliab.errors import InputError, ReliabWarning
from reliab.probability import Variable
from reliab.resistance.formula.evidence import MemberEvidence
from reliab.resistance.recent import Recent
from reliab.settings import validate
from reliab.study.manifest import MANIFEST
from reliab.study.stored_run import StoredRun
from reliab.study.study_file import MEMBER, MemberStudy

if TYPE_CHECKING:
    import pandas as pd

    from reliab.resistance.formula.capacities import MemberCapacity
    from reliab.resistance.formula.predictions import MemberPredictions
    from reliab.resistance.formula.predictive import MemberPredictor
    from reliab.resistance.formula.tested import FormulaModel


class MemberRun(StoredRun):
    """The results of a study with [member]. `open_run` and `run_study` give one.

    Every value is in the units of the tests. Tables such as `factors` are read as from a `Run`.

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
    evidence : dict of MemberEvidence
        What the tests cover, under the member's name.
    study : MemberStudy
        Every setting, with the defaults filled in.
    manifest : dict
        The content of manifest.json.
    posterior_file : bytes
        The content of posterior.nc.

    Raises
    ------
    InputError
        If the folder is not such a run, is damaged, or has a newer format.
    """

    study: MemberStudy
    evidence: dict[str, MemberEvidence]

    def _read_study(self, folder: Path) -> None:
        if MEMBER not in self.manifest["study"]:
            raise InputError(f"{folder} is a run of columns, and has no [member]. Use `reliab.open_run`.")
        self.study = validate(MemberStudy, self.manifest["study"], str(self.folder / MANIFEST))
        self.evidence = {name: MemberEvidence(**fields) for name, fields in self.manifest["evidence"].items()}

    @cached_property
    def _predictor(self) -> "MemberPredictor":
        from reliab.resistance.formula.predictive import MemberPredictor

        return MemberPredictor(self.study.member, self.draws, self.evidence[self.study.member.name])

    def _model(self) -> "FormulaModel":
        from reliab.resistance.formula.tested import FormulaModel

        return FormulaModel(self.study.member, self.tests)

    def _predictions(self) -> "MemberPredictions":
        from reliab.resistance.formula.predictions import MemberPredictions

        return MemberPredictions(self._predictor)

    @property
    def coefficients(self) -> dict[str, float]:
        """Those of the formula that gamma_m divides. A fitted one is its posterior median, to four digits."""
        return dict(self.evidence[self.study.member.name].coefficients)

    def valid_tests(self) -> "pd.DataFrame":
        """The rows of `tests` that the calibration used: not excluded, and in the subset."""
        from reliab.resistance.formula.sample import chosen_tests

        return chosen_tests(self.tests, self.study.member)

    def to_arviz(self) -> Any:
        """The posterior in the form of the installed ArviZ, for `az.summary`, `az.loo` and predictive plots.

        Returns
        -------
        arviz.InferenceData or, from ArviZ 1, xarray.DataTree
            `posterior` and `sample_stats`; and `observed_data`, `log_likelihood` and `posterior_predictive`
            of `log_result`, the log of each valid test's result.
        """
        return self._to_arviz("log_result")

    def design_rule(self, code: str | None = None) -> DesignRule:
        """The member's factor, and its factors for sustained load.

        Parameters
        ----------
        code : str, optional
            One of the run's codes; by default the first.

        Returns
        -------
        DesignRule

        Raises
        ------
        InputError
            If the run has no such code.
        """
        name = self.study.member.name
        return self._predictions().rule(name, *self._factors[name, self._code(code).name])

    def model_uncertainty(self) -> Variable:
        """Test over formula, for one test of a new laboratory.

        The formula has the run's `coefficients`, and the test's own measured inputs.

        Returns
        -------
        Variable
            It has the scatter between and within laboratories, and the uncertainty of every parameter.

        Examples
        --------
        >>> import reliab
        >>> error = reliab.open_run("slabs").model_uncertainty()
        >>> print(error.ppf(0.05) < 1 < error.ppf(0.95))
        True
        """
        tests = self.with_original_tables().valid_tests()
        inputs = {name: tests[name].to_numpy(float) for name in self.study.member.input_names}
        return self._predictor.model_uncertainty(inputs).variable()

    def resistance(self, **means: ArrayLike) -> Variable:
        """The short-term resistance of one new member, as a random variable for any `Problem`.

        Parameters
        ----------
        **means : array_like
            The mean of each input, by its name in the formula and in the unit of the tests. Arrays make a
            batch.

        Returns
        -------
        Variable
            In the unit of the results, shaped as the arguments broadcast. It has the model uncertainty, and
            the scatter that the study states for the inputs.

        Raises
        ------
        InputError
            If an input is missing or unknown, or the formula has no positive value there.

        Warns
        -----
        ReliabWarning
            If a member lies beyond the tests.

        Examples
        --------
        >>> import reliab
        >>> R = reliab.open_run("slabs").resistance(d=[150, 250], fc=35, rho=1.0, u0=1200)
        >>> problem = reliab.Problem(lambda R, Q: R - Q, {"R": R, "Q": reliab.Gumbel(mean=250, cov=0.2)})
        >>> thin, thick = reliab.form(problem).beta
        >>> print(thin < thick)
        True
        """
        from reliab.design.reliability.resistances import Tabulated
        from reliab.resistance.formula.capacities import checked_means, each_member

        arrays = checked_means(self._predictor, means)
        members, known = each_member(arrays), self._predictor.evidence
        shape = next(iter(arrays.values())).shape

        def tabulated() -> Variable:
            return Tabulated(self._predictor.log_fractiles(members).reshape(*shape, -1))

        variable = tabulated() if shape else self._recent.get(tuple(members[0].items()), tabulated)
        if beyond := next(filter(None, map(known.extrapolations, members)), None):
            warnings.warn(
                f"{known.name} is extrapolated in {'; '.join(beyond)}.", ReliabWarning, stacklevel=2
            )
        return variable

    @cached_property
    def _recent(self) -> Recent:
        return Recent()

    def capacity(
        self, *, code: str | None = None, load: str | None = None, **means: float
    ) -> "MemberCapacity":
        """Median, characteristic and design capacity of one member.

        Parameters
        ----------
        code : str, optional
            One of the run's codes; by default the first.
        load : str, optional
            The kind of the shortest load, which sets k_mod for a member with a family: permanent, imposed,
            snow or wind.
        **means : float
            The mean of each input, by its name in the formula and in the unit of the tests. They are not the
            nominal values, which follow from them.

        Returns
        -------
        MemberCapacity
            In the unit of the results. `extrapolated` and `notes` say what the calibration did not cover.

        Raises
        ------
        InputError
            If an input is missing or unknown, or the formula has no positive value there.

        Examples
        --------
        >>> import reliab
        >>> slab = reliab.open_run("slabs").capacity(d=200, fc=35, rho=1.0, u0=1200)
        >>> slab.design < slab.characteristic < slab.median, slab.extrapolated
        (True, False)
        """
        from reliab.resistance.formula.capacities import capacity, checked_means, each_member
        from reliab.resistance.formula.cautions import assumptions
        from reliab.resistance.formula.trends import trend_notes

        arrays = checked_means(self._predictor, means)
        if any(map(np.ndim, arrays.values())):
            raise InputError("capacity takes one member. For arrays, use resistance(...).ppf(0.05).")
        (member,), chosen, rule = each_member(arrays), self._code(code), self.design_rule(code)
        table = self.with_original_tables().table
        result = capacity(
            self._predictor, chosen, rule, member, load, self._predictions().least_share(table("resistance"))
        )
        notes = [
            *result.notes,
            *trend_notes(table("trends"), member),
            *self.manifest["review"]["warnings"],
            *assumptions(self.study.member, self._predictor.evidence, [chosen], [rule]),
        ]
        return replace(result, notes=list(dict.fromkeys(notes)))
