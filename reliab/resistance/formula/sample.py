"""The tests that a member's study uses, as arrays, and the checks that come before any sampling."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from reliab.calibration.protocol import Numeric
from reliab.errors import InputError
from reliab.resistance.formula.member_file import Choice, MemberSpec
from reliab.text import joined, suggestion

_SPARE_TESTS = 2  # beyond one for each fitted parameter: the fewest that show a scatter


@dataclass(frozen=True)
class Sample:
    """`laboratory` has each test's place in `laboratories`."""

    tests: pd.DataFrame
    inputs: dict[str, np.ndarray]
    log_results: np.ndarray
    censored: np.ndarray
    replicates: np.ndarray
    laboratory: np.ndarray
    laboratories: list[str]

    @classmethod
    def of(cls, tests: pd.DataFrame, spec: MemberSpec) -> Self:
        tests = chosen_tests(tests, spec)
        laboratory, laboratories = pd.factorize(tests["study"])
        return cls(
            tests,
            {name: tests[name].to_numpy(float) for name in spec.input_names},
            np.log(tests["result"].to_numpy(float)),
            tests["censored"].to_numpy(bool),
            tests["replicates"].to_numpy(float),
            laboratory,
            list(laboratories),
        )

    def __len__(self) -> int:
        return len(self.tests)

    def at(self, places: np.ndarray | int) -> dict[str, np.ndarray]:
        return {name: values[places] for name, values in self.inputs.items()}

    def name(self, place: int) -> str:
        return f"{self.tests['specimen'][place]} of {self.tests['study'][place]}"

    def mean_over_median(self, within: Numeric) -> Numeric:
        return mean_over_median(within, self.replicates)

    def spare_tests(self, parameters: int) -> int:
        """How many could be left out."""
        return int(np.count_nonzero(~self.censored)) - parameters - _SPARE_TESTS

    def check_count(self, parameters: list[str]) -> None:
        if self.spare_tests(len(parameters)) < 0:
            raise InputError(
                f"There are too few tests: {np.count_nonzero(~self.censored)} reached failure, and fitting "
                f"{joined(parameters)} and the scatter needs at least {len(parameters) + _SPARE_TESTS}. Add "
                "tests" + ", or hold coefficients with free = false" * (parameters != ["bias"]) + "."
            )


def chosen_tests(tests: pd.DataFrame, spec: MemberSpec) -> pd.DataFrame:
    """Those that are not excluded, and lie in the subset."""
    tests = tests[tests["excluded"] == ""]
    inside = np.ones(len(tests), bool)
    for name, choice in spec.subset.items():
        inside &= _inside(tests[name], choice, name)
    if not inside.any():
        raise InputError("No test lies in the subset. Check the values and the units under member.subset.")
    return tests[inside].reset_index(drop=True)


def _inside(values: "pd.Series[float]", choice: Choice, name: str) -> np.ndarray:
    is_text, inside = values.dtype.kind not in "fiu", np.ones(len(values), bool)
    if choice.min is not None or choice.max is not None:
        if is_text:
            raise InputError(f"member.subset.{name} has a range, but the tests give text. List the values.")
        low, high = (
            -np.inf if choice.min is None else choice.min,
            np.inf if choice.max is None else choice.max,
        )
        inside = values.between(low, high).to_numpy()
    if not choice.values:
        return inside
    texts = values if is_text else values.map(_as_text)
    wanted, known = list(map(_as_text, choice.values)), list(texts.unique())
    if unknown := [value for value in wanted if value not in known]:
        advice = "For a range, write { min = ..., max = ... }."
        if is_text:
            advice = suggestion(unknown[0], known) if any(known) else "The tests do not give it."
        raise InputError(f"member.subset.{name} has '{unknown[0]}', but no test does. {advice}")
    return np.asarray(inside & texts.isin(wanted).to_numpy())


def _as_text(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def mean_over_median(within: Numeric, replicates: np.ndarray) -> Numeric:
    """In logs: how far the arithmetic mean of a row's tests lies above their geometric mean."""
    return within**2 * (1 - 1 / replicates) / 2
