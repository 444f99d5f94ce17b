"""A limit state with its variables, and the frame in which every analysis of it runs."""

import os
import pickle
from collections.abc import Callable, Collection, Mapping
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from math import prod
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from reliab.cores import keep_freed_memory
from reliab.errors import InputError
from reliab.probability import pickling
from reliab.probability.arrays import Floats, Shape, common_shape, finite, whole_number
from reliab.probability.correlation import (
    Kind,
    Pair,
    checked_kind,
    checked_pairs,
    cholesky_factor,
    gaussian_correlation,
)
from reliab.probability.evaluation.caller import Caller, InconsistentValues
from reliab.probability.evaluation.limit_state import Function, LimitState
from reliab.probability.evaluation.options import Options, Undefined
from reliab.probability.evaluation.typing_errors import likely_typing_errors
from reliab.probability.joint import Joint, check_conditionals, conditionals_in_order, where_defined
from reliab.probability.observations import Given, Observation, bound_observations, checked_observations
from reliab.probability.results import warn
from reliab.probability.space import Space
from reliab.probability.systems import bind
from reliab.probability.variables.base import Variable
from reliab.probability.variables.conditional import Conditional
from reliab.probability.variables.from_openturns import Copula, is_openturns, split_joint
from reliab.probability.variables.from_scipy import as_variable

Outcome = TypeVar("Outcome")


class Problem:
    """The event g <= 0, or a batch of such events.

    Parameters
    ----------
    limit_state : callable
        g. It takes the variables by name, and may leave some out.
    variables : mapping or OpenTURNS distribution
        Each is a `Variable`, a distribution of SciPy or OpenTURNS, or a constant. Arrays among constants,
        parameters and correlations broadcast to the batch's `shape`. So an array of measured values is a
        batch of constants; `Empirical` makes one random variable of them. A joint distribution of OpenTURNS
        brings its copula. It takes the names of its description, or those of its key, as in
        {("R", "S"): joint}.
    correlation : mapping, array or DataFrame, optional
        Coefficients by pair of names; or a square matrix in the order of the random variables; or a table
        whose rows and columns are labelled with some of their names.
    correlation_kind : {"pearson", "spearman", "normal"}
        What the coefficients are: ordinary, of the ranks, or those of the Gaussian copula itself.
    given : callable, Measurement or a list of them, optional
        What was observed on this very structure. A function is called as g is, and is known to be positive,
        as after a proof load. The sampling methods then give the updated pf, and FORM and SORM refuse.
    undefined : {"refuse", "safe", "failure"}
        What a NaN or an exception of g means. "refuse" gives no result if such points matter to it.
    vector : bool
        Whether g takes one array x instead, where x[i] is entry i of `variables`.
    gradient : callable, optional
        dg/dx for FORM. It is called as g is, and returns a mapping by name, or a sequence in the order of
        the random variables.
    vectorised, thread_safe : bool, optional
        Whether g gives the right values for arrays, and while other threads call it. By default each is
        tried, and checked for as long as g is called. True is believed.
    processes : int, optional
        Call g on so many worker processes. With `scheduler`, the most calls to run at once.
    scheduler : str, optional
        Call g on the Dask cluster at this address.
    record : path, optional
        A file that keeps each finished call. An analysis that is run again takes its calls from there.
    progress : bool, optional
        Whether to show a progress bar. By default a slow g gets one, in a terminal or notebook.

    Raises
    ------
    InputError
        If a variable, a correlation or an option is not valid, or g needs a name that is not among the
        variables.

    Examples
    --------
    >>> import reliab
    >>> variables = {"R": reliab.Normal(mean=10, std=0.6), "S": reliab.Normal(mean=7, std=0.8)}
    >>> problem = reliab.Problem(lambda R, S: R - S, variables)  # beta is exactly 3
    >>> print(f"{reliab.form(problem).beta:.2f}")
    3.00
    >>> reliab.form(problem.replace(S=[7.0, 8.5])).beta.round(2)  # a batch of two constant loads
    array([5. , 2.5])
    """

    def __init__(
        self,
        limit_state: Function,
        variables: Mapping[Any, Any] | Any,
        correlation: Mapping[Pair, ArrayLike] | ArrayLike | None = None,
        *,
        correlation_kind: Kind = "pearson",
        given: Given = None,
        undefined: Undefined = "refuse",
        vector: bool = False,
        gradient: Function | None = None,
        vectorised: bool | None = None,
        thread_safe: bool | None = None,
        processes: int | None = None,
        scheduler: str | None = None,
        record: str | os.PathLike[str] | None = None,
        progress: bool | None = None,
    ) -> None:
        variables, self._copulas = _marginals_and_copulas(variables)
        self._options = Options(undefined, vectorised, thread_safe, processes, scheduler, record, progress)
        # What was seen to change the answers of g. Problems made by `replace` share it.
        self._distrusted: set[str] = set()
        self._kind = checked_kind(correlation_kind)
        self._set_variables({name: _entry(name, value) for name, value in variables.items()}, correlation)
        self._limit_state, self._bound = limit_state, bind(limit_state, tuple(variables), vector, gradient)
        self._vector, self._observations = vector, checked_observations(given)
        observed = bound_observations(self._observations, self._variables, vector)
        self._observed = [name for name in self._variables if any(name in each.names for each in observed)]
        for sentence in likely_typing_errors(self._bound, self._variables):
            warn(sentence)
        for number, each in enumerate(observed, 1):
            for sentence in likely_typing_errors(each, self._variables, f"observation {number} of given"):
                warn(sentence)

    def _set_variables(self, entries: dict[str, Variable | Floats], correlation: Any) -> None:
        conditional = conditionals_in_order(entries)
        self._variables = entries = entries | conditional
        random = {name: v for name, v in entries.items() if isinstance(v, Variable)}
        if not random:
            raise InputError("a problem needs at least one random variable")
        self._correlation = checked_pairs(correlation, self._kind, entries)
        shapes = {name: value.shape for name, value in entries.items()}
        shape = common_shape(shapes | {str(pair): r.shape for pair, r in self._correlation.items()})
        if 0 in shape:
            raise InputError(f"the batch is empty: its shape is {shape}")
        _check_copulas(self._copulas, entries, self._correlation)
        self._gaussian = gaussian_correlation(self._correlation, random, self._kind)
        for copula in self._copulas:
            self._gaussian |= copula.gaussian_correlation or {}
        others = tuple(copula for copula in self._copulas if copula.gaussian_correlation is None)
        factor = cholesky_factor(self._gaussian, list(random)) if self._gaussian else None
        self._parents = {name for variable in conditional.values() for name in variable.given}
        constants = {n: v for n, v in entries.items() if n in self._parents and not isinstance(v, Variable)}
        self._joint = Joint(random, factor, shape, tuple(conditional), constants, others)
        if conditional:
            check_conditionals(self._joint)

    @property
    def limit_state(self) -> Function:
        """g, as it was given."""
        return self._limit_state

    @property
    def variables(self) -> Mapping[str, Variable | Floats]:
        """The random variables and the constants, by name."""
        return MappingProxyType(self._variables)

    @property
    def given(self) -> tuple[Observation, ...]:
        """The observations, as they were given."""
        return self._observations

    @property
    def correlation(self) -> Mapping[Pair, Floats]:
        """The coefficients by pair of names, as they were given. The zeros of a matrix are left out."""
        return MappingProxyType(self._correlation)

    @property
    def correlation_kind(self) -> Kind:
        """What the coefficients of `correlation` are."""
        return self._kind

    @property
    def gaussian_correlation(self) -> dict[Pair, Any]:
        """The correlations of the underlying normal variables."""
        return {pair: rho.copy()[()] for pair, rho in self._gaussian.items()}

    @property
    def shape(self) -> Shape:
        """The shape of the batch; () for a single problem."""
        return self._joint.batch

    @property
    def size(self) -> int:
        """The number of problems in the batch."""
        return prod(self.shape)

    def replace(self, **variables: Any) -> "Problem":
        """The same problem with some variables or constants exchanged.

        Parameters
        ----------
        **variables : Variable, SciPy distribution or array_like
            The new entries, by name.

        Returns
        -------
        Problem
            A new one. This one is unchanged.

        Raises
        ------
        InputError
            If the problem has no such name.
        """
        for name in variables.keys() - self._variables.keys():
            raise InputError(f"there is no variable {name!r}; the variables are {list(self._variables)}")
        changed = self._copy()
        entries = {name: _entry(name, value) for name, value in variables.items()}
        changed._set_variables(self._variables | entries, self._correlation)
        return changed

    @property
    def _used(self) -> set[str]:
        """The names that g takes, and those that it depends on through conditional variables."""
        used = set(self._bound.names)
        for name in reversed(self._joint.conditional):
            if name in used and isinstance(variable := self._variables[name], Conditional):
                used.update(variable.given)
        return used

    @cached_property
    def space(self) -> Space:
        """A solver's view, outside any analysis. The first use tries the limit state at a few points."""
        here = replace(self._options, processes=None, scheduler=None, record=None, progress=False)
        space = self._space(Caller(here, self.size, distrusted=self._distrusted))
        space.try_out()
        return space

    def threads(self, workers: int | None) -> int:
        """The threads that a solver would use.

        Parameters
        ----------
        workers : int
            The most that it may use; None for the usable cores.

        Returns
        -------
        int
        """
        return self.space.caller.choose_threads(workers)

    def _with_event(self, event: LimitState, more: Mapping[str, Variable]) -> "Problem":
        """Another event of the same variables and perhaps `more`, with nothing given."""
        changed = self._copy()
        changed._limit_state, changed._bound, changed._observations = event.function, event, ()
        changed._set_variables({**self._variables, **more}, self._correlation)
        return changed

    def _space(self, caller: Caller) -> Space:
        constants = {name: v for name, v in self._variables.items() if not isinstance(v, Variable)}
        limit_state = where_defined(self._bound, self._joint.conditional)
        return Space(limit_state, self._joint, constants, np.arange(self.size).reshape(self.shape), caller)

    def _copy(self) -> "Problem":
        copy = object.__new__(Problem)
        copy.__dict__.update(self._state())
        return copy

    def _state(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "space"}

    def __getstate__(self) -> bytes:
        """By cloudpickle, which can store a lambda. A g that even it cannot store is left behind."""
        try:
            return pickling.dumps(self._state())
        except Exception:
            lost = bind(_left_behind, tuple(self._variables), False, None)
            left = {"_limit_state": _left_behind, "_bound": lost}
            return pickling.dumps(self._state() | left | {"_observations": (_left_behind,) * len(self.given)})

    def __setstate__(self, state: bytes) -> None:
        self.__dict__.update(pickle.loads(state))

    def __deepcopy__(self, _: Any) -> "Problem":
        return self

    def __repr__(self) -> str:
        names = ", ".join(self._variables)
        lines = [f"Problem({names}, batch of shape {self.shape})" if self.shape else f"Problem({names})"]
        for name, value in self._variables.items():
            if isinstance(value, Variable):
                kind = repr(value)
            elif value.ndim:
                kind = f"batch of {value.size:,} constants, each in a problem of its own (not random)"
            else:
                kind = f"constant {value:.6g}"
            is_used = name in self._bound.names or name in self._parents or name in self._observed
            lines.append(f"  {name}: {kind}" + ("" if is_used else ", not used by g"))
        if self._correlation:
            lines.append(f"  correlation: {len(self._correlation)} pair(s), of kind {self._kind}")
        lines += [f"  copula: of {', '.join(copula.names)}" for copula in self._copulas]
        if self._observations:
            lines.append(f"  given: {len(self._observations)} observation(s) of {', '.join(self._observed)}")
        return "\n".join(lines)


def _marginals_and_copulas(variables: Any) -> tuple[dict[str, Any], tuple[Copula, ...]]:
    if is_openturns(variables):
        variables = {tuple(variables.getDescription()): variables}
    if not isinstance(variables, Mapping):
        raise InputError("variables must map names to distributions or constants")
    entries: dict[str, Any] = {}
    copulas = []
    for key, value in variables.items():
        if not isinstance(key, str) and not (isinstance(key, tuple) and is_openturns(value)):
            raise InputError("variables must map names to distributions or constants")
        more, copula = ({key: value}, None) if isinstance(key, str) else split_joint(key, value)
        for name in more.keys() & entries.keys():
            raise InputError(f"the variable {name} is given twice")
        entries |= more
        copulas += [copula] if copula else []
    return entries, tuple(copulas)


def _check_copulas(
    copulas: Collection[Copula], entries: Mapping[str, Any], pairs: Mapping[Pair, Floats]
) -> None:
    for name in (name for copula in copulas for name in copula.names):
        if not isinstance(entries[name], Variable) or isinstance(entries[name], Conditional):
            raise InputError(
                f"{name} belongs to a joint distribution, so it must have a distribution of its own"
            )
        if any(name in pair and coefficient.any() for pair, coefficient in pairs.items()):
            raise InputError(f"{name} has the copula of its joint distribution. Leave it out of correlation")


def _entry(name: str, value: Any) -> Variable | Floats:
    try:
        variable = as_variable(value)
    except InputError as error:
        raise InputError(f"variable {name}: {error}") from None
    if variable is not None:
        return variable
    constant = finite(f"{name}, which is not a distribution,", value)
    # A whole number stays one, so that it can count or index.
    is_whole = not constant.ndim and abs(constant) < 2**53 and np.asarray(value).dtype.kind in "iu"
    return np.asarray(int(value)) if is_whole else constant


def _left_behind(**_: Any) -> float:
    raise InputError("this problem's limit state could not be pickled with it; make the problem again")


def analyse(
    problem: Problem, work: Callable[[Space, int], Outcome], max_calls: int | None, workers: int | None
) -> Outcome:
    """Run `work(space, threads)` on the whole batch.

    If arrays or threads change a value of g, `work` runs again from the start with the calls that are left.
    So it keeps no state between runs, and warns only after its last call. It must catch `OutOfCalls`.
    """
    if problem.given:
        raise InputError(
            "this problem has observations (given=), which a method that rests on a design point cannot take "
            "into account. Use failure_probability or another sampling method"
        )
    limit = None if max_calls is None else whole_number("max_calls", max_calls)
    keep_freed_memory()
    with closing(Caller(problem._options, problem.size, limit, problem._distrusted)) as caller:
        try:
            outcome = _until_trusted(problem, problem._space(caller), work, workers)
        except Exception:
            # The user's own error says more than whatever a solver made of it.
            caller.undefined.raise_if_nothing_worked()
            raise
    caller.undefined.raise_if_nothing_worked()
    if message := caller.undefined.warning():
        warn(message)
    return outcome


def _until_trusted(
    problem: Problem, space: Space, work: Callable[[Space, int], Outcome], workers: int | None
) -> Outcome:
    space.try_out()
    findings: list[InconsistentValues] = []
    while True:
        try:
            outcome = work(space, space.caller.choose_threads(workers))
        except InconsistentValues as finding:
            findings.append(finding)
            problem._distrusted.add(finding.cause)
            continue
        # Threads are blamed first, so only the last finding is proven.
        if findings:
            warn(str(findings[-1]))
        return outcome
