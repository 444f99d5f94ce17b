"""What a run of columns gives to a user's own limit state: a resistance, and the size for a target beta."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from reliab.columns.sections import Section
from reliab.errors import InputError
from reliab.probability import InverseFormResult, Problem, Variable
from reliab.resistance.column.batch import Batch
from reliab.resistance.column.design_column import check_covered, column_of_keywords
from reliab.resistance.column.random_resistance import cautions, resistance_of
from reliab.resistance.column.sizing import Trials
from reliab.resistance.recent import Recent
from reliab.study.checked_column_run import CheckedColumnRun, warn_of


class ColumnReliability(CheckedColumnRun):
    """`Run` adds the design capacities."""

    @cached_property
    def _recent(self) -> Recent:
        return Recent()

    def resistance(
        self,
        column_type: str,
        *,
        fc_mpa: ArrayLike | None = None,
        e_mpa: ArrayLike | None = None,
        slenderness: ArrayLike | None = None,
        area_mm2: ArrayLike | None = None,
        section: str | Section | Sequence[str | Section] | None = None,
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
        radius_of_gyration_mm: ArrayLike | None = None,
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
        section : str, Section or a list of them, optional
            Sizes in mm, such as "100x120" or "tube:100x9", or what a function of `reliab.columns.sections`
            gives, whose dimensions may be arrays. It buckles about its weakest axis.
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
        radius_of_gyration_mm : array_like, optional
            The least one in mm. With the area and the length, it stands for the section.

        Returns
        -------
        Variable
            In kN, shaped as the arguments broadcast. It has no allowance for sustained load. In a batch of
            more than 50 columns, its fractiles are approximations, as in `capacity_table`.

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
        keywords = {name: value for name, value in locals().items() if name not in ("self", "column_type")}
        return resistance_of(*self._checked(column_type, keywords), self._recent)

    def _checked(self, column_type: str, keywords: Mapping[str, Any]) -> tuple[Batch, tuple[int, ...]]:
        """The columns and their shape, after every refusal and warning that concerns them."""
        declared, column = column_of_keywords(self.predictor(column_type), keywords)
        check_covered(declared.predictor, column)
        warn_of([*cautions(declared.predictor, column), *self.outdated(column_type, code="")], stacklevel=4)
        return Batch.flattened(declared.predictor, column)

    def size_column(
        self,
        column_type: str,
        problem: Problem,
        size: Callable[[Any], Mapping[str, Any]],
        *,
        between: tuple[ArrayLike, ArrayLike],
        beta: ArrayLike,
        resistance: str = "R",
        **column: Any,
    ) -> InverseFormResult:
        """The size of a column at which FORM gives a target beta under your own loads.

        The size is any one number that describes the column, such as a width or a length. Arrays among the
        loads, the bounds, the target and the column's values make a batch.

        Parameters
        ----------
        column_type : str
            One of the run's column types.
        problem : Problem
            The limit state and the loads, in kN. One of its variables stands for the column's short-term
            resistance, and may have any value. Put the allowance for sustained load into the limit state.
        size : callable
            Takes a size, which for a batch is an array. It returns those keywords of `resistance` that
            depend on the size, as a dict.
        between : pair of array_like
            The least and the greatest size to consider. Both are above zero.
        beta : array_like
            The target. For a system it is the target of `system_beta`.
        resistance : str, default "R"
            The name of the variable that stands for the resistance.
        **column
            The other keywords of `resistance`, such as `length_mm`, `fc_mpa` and `e_mpa`.

        Returns
        -------
        InverseFormResult
            Its `value` is the size. Its `problem` has the resistance of the sized column, so that a sampling
            method can check beta.

        Raises
        ------
        InputError
            If the target is not between the betas of the two bounds, or a column is no real one.
        ConvergenceError
            If FORM fails at some size, or beta jumps past the target.

        Warns
        -----
        ReliabWarning
            If a sized column lies beyond the tests. The sizes that were only tried give no warning.

        Examples
        --------
        >>> import reliab
        >>> from reliab.columns.sections import rectangle
        >>> run = reliab.open_run("results")
        >>> loads = {"G": reliab.Normal(mean=60, cov=0.1), "Q": reliab.Gumbel(mean=40, cov=0.26)}
        >>> problem = reliab.Problem(lambda R, G, Q: 0.8 * R - G - Q, {"R": 1.0, **loads})
        >>> square = lambda side: {"section": rectangle(width_mm=side, depth_mm=side)}
        >>> posts = {"length_mm": [1000, 1500], "fc_mpa": 60, "e_mpa": 10_000}
        >>> sized = run.size_column("lbl-chamfered", problem, square, between=(50, 200), beta=3.8, **posts)
        >>> print(sized.beta.round(1), sized.value[0] < sized.value[1])
        [3.8 3.8] True
        """
        trials = Trials.of(self.predictor(column_type), problem, resistance, size, column, between, beta)
        value = trials.at_target()
        try:
            self._checked(column_type, trials.keywords(value))
        except InputError as error:
            raise InputError(f"The size that gives the target is refused. {error}") from None
        return trials.result(value)
