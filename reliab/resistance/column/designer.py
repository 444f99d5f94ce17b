"""The capacities of the columns that a designer asks about. One column is a batch of one."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar

from reliab.columns.column import Column
from reliab.design.codes.code_file import Code, Objective
from reliab.design.codes.design_rule import DesignRule
from reliab.errors import InputError
from reliab.resistance.column.batch import Batch, likeness
from reliab.resistance.column.batch_fractiles import Fractiles
from reliab.resistance.column.capacities import Capacity, Loaded, capacities
from reliab.resistance.column.clause_capacities import with_clause
from reliab.resistance.column.design_column import Declared, check_covered
from reliab.resistance.column.eccentric_factor import EccentricFactors
from reliab.resistance.column.printed_clause import Clause
from reliab.resistance.column.product_factors import ProductFactors

# So many columns take a few seconds with all the draws, and then give the digits that each gives alone.
MOST_EXACT = 200
_WORTH_CONDENSING = 12  # columns of one type; fewer take less time with all the draws

Result = TypeVar("Result")


class Asked(NamedTuple):
    """One column. `load` is the kind of its shortest load, and `origin` names its row in a table."""

    declared: Declared
    column: Column
    load: str | None
    origin: str = ""


class Designer:
    """For one run, with its `rules` and `clauses` by type and code."""

    def __init__(
        self,
        objective: Objective,
        rules: Callable[[str, str], DesignRule],
        clauses: Mapping[tuple[str, str], Clause],
    ) -> None:
        self._rules, self._clauses = rules, clauses
        self._product_factors, self._eccentric_factors = ProductFactors(objective), EccentricFactors()

    def capacities(self, asked: Sequence[Asked], code: Code) -> list[Capacity]:
        """In the same order. An error names the first row that has one."""
        batches = self.check(asked, code)
        by_type: dict[str, list[Batch]] = {}
        for batch in batches if len(asked) > MOST_EXACT else ():
            by_type.setdefault(batch.predictor.evidence.column_type, []).append(batch)

        @lru_cache(1)  # the types come in turn, and each takes 30 MB
        def fractiles(name: str) -> Fractiles:
            own = by_type.get(name, [])
            is_worth_it = sum(map(len, own)) > _WORTH_CONDENSING
            return Fractiles(_variants(own, self._rules(name, code.name)) if is_worth_it else ())

        def of_like(some: Sequence[Asked]) -> list[Capacity]:
            return self._of_like(some, code, fractiles(_type_of(some[0])))

        results: dict[int, Capacity] = {}
        for places, own in _by_likeness(asked, of_like):
            results.update(zip(places, own, strict=True))
        return [results[place] for place in range(len(asked))]

    def check(self, asked: Sequence[Asked], code: Code) -> list[Batch]:
        """Refuse what can be refused without the work of a capacity. The batches are of like columns."""

        def checked(some: Sequence[Asked]) -> Batch:
            batch = _batch(some)
            shown = batch if len(batch) > 1 else batch[0]  # so that a message quotes a number, not an array
            check_covered(shown.predictor, shown.column)
            rule = self._rules(batch.predictor.evidence.column_type, code.name)
            rule.sustained(*{own.load for own in some if own.load})
            return batch

        return [batch for _, batch in _by_likeness(asked, checked)]

    def _of_like(self, asked: Sequence[Asked], code: Code, fractiles: Fractiles) -> list[Capacity]:
        predictors = [own.declared.predictor for own in asked]
        batch, name = _batch(asked), predictors[0].evidence.column_type
        of_products = self._product_factors.rules_for(
            predictors, code, self._rules(name, code.name), fractiles.is_exact
        )
        of_bending = self._eccentric_factors.rules_for(
            batch, code, [rule for rule, _ in of_products], fractiles
        )
        members = [
            Loaded(own.declared.predictor, own.column, rule, own.load)
            for own, (rule, _) in zip(asked, of_bending, strict=True)
        ]
        results = capacities(members, batch, code, fractiles)
        for result, own, (_, first), (_, second) in zip(results, asked, of_products, of_bending, strict=True):
            result.notes.extend([*own.declared.notes, *first, *second])
        if clause := self._clauses.get((name, code.name)):
            return with_clause(results, clause, [own.declared for own in asked], batch, fractiles)
        return results


def _type_of(asked: Asked) -> str:
    return asked.declared.predictor.evidence.column_type


def _batch(asked: Sequence[Asked]) -> Batch:
    return Batch.of([(own.declared.predictor, own.column) for own in asked])


def _variants(batches: Sequence[Batch], rule: DesignRule) -> list[Batch]:
    """The columns, with those that stand for them under sustained load and in the clause."""
    loads = {rule.sustained(), *map(rule.sustained, rule.k_mod_by_kind)}
    ends = {extreme(loads, key=lambda load: load.stretch) for extreme in (min, max)}
    return [
        *batches,
        *(batch.weakened(*load) for load in sorted(ends) if load.stretch != 1 for batch in batches),
        *(batch.changed(covariates={}) for batch in batches if batch.column.covariates),
    ]


def _by_likeness(
    asked: Sequence[Asked], step: Callable[[Sequence[Asked]], Result]
) -> list[tuple[list[int], Result]]:
    """The places of each set of like columns, with what the `step` gives for them."""
    alike: dict[Hashable, list[int]] = {}
    for place, own in enumerate(asked):
        alike.setdefault(likeness(own.declared.predictor, own.column), []).append(place)
    results, faults = [], []
    for places in sorted(alike.values(), key=lambda places: _type_of(asked[places[0]])):
        some = [asked[place] for place in places]
        try:
            results.append((places, step(some)))
        except InputError as error:
            first, text = _first_fault(step, some, str(error))
            faults.append((places[first], text))
    if faults:
        place, text = min(faults)
        raise InputError(f"{asked[place].origin}: {text}" if asked[place].origin else text)
    return results


def _first_fault(
    step: Callable[[Sequence[Asked]], object], some: Sequence[Asked], text: str
) -> tuple[int, str]:
    """The place of the first column at which the step fails, by bisection, and the message for it alone."""
    half = len(some) // 2
    for start, part in ((0, some[:half]), (half, some[half:])) if half else ():
        try:
            step(part)
        except InputError as error:
            place, text = _first_fault(step, part, str(error))
            return start + place, text
    return 0, text
