"""The mean strength and modulus of each key of a table of material tests, and their join to the columns."""

import difflib
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from math import isnan, nan
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

from reliab.data.campaign.material_table import KEY, ORIGINS, read_coupons
from reliab.data.database import Source
from reliab.data.findings import LONGEST_QUOTE, Assumption, Kind
from reliab.data.joining import name_key
from reliab.data.records.values import Record
from reliab.data.table_options import MaterialTests
from reliab.data.vocabulary import MATERIAL_KEY, PROPERTIES, Property
from reliab.text import joined, refuse

_WHOLE_NUMBER = re.compile(r"0*(\d+?)(?:\.0+)?")  # a spreadsheet turns the key 007 into 7, or 7.0
_ROUNDING = 0.01  # between a mean that was typed beside a column and that of its coupons
_OUTLIER = 1.35  # a factor on the median of a key's coupons: three times a log s.d. of 0.1
_WIDEST_SPREAD = 3.0  # of a key's coupons; about half way to a power of ten
_MOST_COLUMNS_OF_A_PIECE = 5  # a culm or a plank gives fewer columns than a batch does


class Sample(NamedTuple):
    """NaN for what is not known."""

    mean: float = nan
    cov: float = nan
    specimens: float = nan


class MaterialMeans:
    """Gives each column the means of its key. `log` has what was found of the material tests."""

    def __init__(self, path: Path, spec: MaterialTests) -> None:
        table, coupons = read_coupons(path, spec)
        self.log, self._heading = table.log, spec.key
        name = f"{path.name}, sheet {spec.sheet}" if spec.sheet else path.name
        self.source = Source(name, table.sha256, len(table.body.entries))
        self._coupons: dict[str, list[Record]] = defaultdict(list)
        # Laboratories number their pieces alike.
        self._is_by_study = len({name_key(coupon["study"]) for coupon in coupons} - {""}) > 1
        for coupon in coupons:
            self._coupons[self._key(coupon, KEY)].append(coupon)
        self._properties = [own for own in PROPERTIES if own.mean in table.fields.used]
        self._samples = {
            (key, own): _pooled([_sample(coupon, own) for coupon in rows if coupon.has(own.mean)])
            for key, rows in self._coupons.items()
            for own in self._properties
        }
        self._columns: dict[str, list[Record]] = defaultdict(list)

    @property
    def names(self) -> list[str]:
        """The quantities that the material tests give."""
        return [own.mean for own in self._properties]

    def _key(self, row: Record, name: str) -> str:
        return f"{name_key(row['study'])}/" * self._is_by_study + _comparable(row[name])

    def fill(self, column: Record) -> None:
        """The column gets a fault if it is left without a strength, or states other values."""
        written, key = column[MATERIAL_KEY], self._key(column, MATERIAL_KEY)
        self._columns[key].append(column)
        for own in self._properties:
            sample = self._samples.get((key, own), Sample())
            if not isnan(sample.mean):
                self._take(column, own, sample)
            elif own.mean == "fc_mpa" and not column.has(own.mean) and own.mean not in column.faults:
                column.fail(own.mean, self._without_coupons(column))
            else:
                what = "given their own" if column.has(own.mean) else "left with no"
                what += f" {own.mean}, as the material tests have none for their key"
                column.assume(Kind.MATERIAL_TESTS, what, written or "no key")

    def _take(self, column: Record, own: Property, sample: Sample) -> None:
        if abs(column[own.mean] / sample.mean - 1) > _ROUNDING:
            column.fail(
                own.mean,
                f"{own.mean} is {column[own.mean]:g} here, but the material tests of "
                f"'{column[MATERIAL_KEY]}' give {sample.mean:.5g}. Keep one: map the other's column to "
                '"ignore", or drop the value for the whole table.',
            )
        for name, value in zip((own.mean, own.cov, own.specimens), sample, strict=True):
            if name != own.mean and abs(column[name] / value - 1) > _ROUNDING:
                what = f"given the {name} of their material tests, and not their own"
                column.assume(Kind.CONTRADICTION, what, f"{value:.3g} against {column[name]:g}")
            column[name] = column[name] if isnan(value) else value

    def _without_coupons(self, column: Record) -> str:
        if not (key := column[MATERIAL_KEY]):
            return f"the key '{self._heading}' is empty. Fill it in, or give the row its own fc_mpa."
        if self._is_by_study:
            hint = f" Only those of the study '{column['study']}' count."
        else:
            near = difflib.get_close_matches(_comparable(key), self._coupons.keys() - self._columns, n=1)
            hint = f" Is '{self._coupons[near[0]][0][KEY]}' meant?" if near else ""
        return (
            f"{self.log.source} has no strength for {self._heading} '{key[:LONGEST_QUOTE]}'.{hint} Add its "
            "material tests, give the row its own fc_mpa, or give a reason in a column named excluded."
        )

    def check(self) -> None:
        """After every column is filled. Only the keys of the tests that count are checked."""
        used = {
            key: self._coupons[key]
            for key, columns in self._columns.items()
            if key in self._coupons and not all(column["excluded"] for column in columns)
        }
        refuse([f"{self.log.source}: {fault}" for rows in used.values() for fault in self._faults(rows)])
        self.log.note(
            f"{sum(map(len, used.values()))} rows give {' and '.join(self.names)} as the means of "
            f"{len(used)} values of {self._heading}, with their c.o.v. and number."
        )
        if spare := [rows[0][KEY] for key, rows in self._coupons.items() if key not in self._columns]:
            self.log.warn(
                Kind.MATERIAL_TESTS, f"no column has these keys, so they are not used: {joined(spare)}."
            )
        self.log.warn_of_each(case for key in used for case in (*self._doubts(key), *self._outliers(key)))
        self._check_batches([self._columns[key] for key in used])

    def _faults(self, coupons: Sequence[Record]) -> Iterator[str]:
        for own in self._properties:
            rows = [coupon for coupon in coupons if coupon.has(own.mean)]
            if len(rows) < 2:
                continue
            low, high = (choose(rows, key=lambda row: row[own.mean]) for choose in (min, max))
            if high[own.mean] > _WIDEST_SPREAD * low[own.mean]:
                yield (
                    f"{low.cite(own.mean)} and {high.cite(own.mean)} are too far apart for one "
                    f"{self._heading}, '{low[KEY]}'. Correct one, or exclude it."
                )
            if uncounted := next((row for row in rows if isnan(_sample(row, own).specimens)), None):
                yield (
                    f"{uncounted.cite(own.mean)} is one of several means of '{low[KEY]}', and of how many "
                    "tests is not said. Add a column n."
                )

    def _doubts(self, key: str) -> Iterator[Assumption]:
        coupons, name = self._coupons[key], self._coupons[key][0][KEY]
        if len(spellings := list(dict.fromkeys(coupon[KEY] for coupon in coupons))) > 1:
            yield Assumption(Kind.ASSUMED_NAME, "taken as one key", " and ".join(map(repr, spellings)))
        if any(self._samples[key, own].specimens == 1 for own in self._properties):
            what = "these keys have a single test, and so no scatter. If it is a mean, add a column n"
            yield Assumption(Kind.MATERIAL_TESTS, what, name)
        for origin in ORIGINS:
            if len({coupon[origin] for coupon in coupons} - {""}) > 1:
                what = f"the mean of these keys is over more than one {origin}"
                yield Assumption(Kind.MATERIAL_TESTS, what, name)
        for origin in ORIGINS[:2]:
            if len({column[origin] for column in self._columns[key]} - {""}) > 1:
                what = f"columns of more than one {origin} share these keys, and so their material tests"
                yield Assumption(Kind.MATERIAL_TESTS, what, name)
        named = Counter((c["specimen"], *(repr(c[n]) for n in self.names)) for c in coupons if c["specimen"])
        for (specimen, *_), count in named.items():
            if count > 1:
                what = "these rows have one name and the same values, and each counts. Remove any repeat"
                yield Assumption(Kind.POSSIBLE_REPEAT, what, f"{specimen} of {name}")

    def _outliers(self, key: str) -> Iterator[Assumption]:
        what = "these are far from the rest of their key, but are in its mean. Exclude any that is wrong"
        for own in self._properties:
            rows = [coupon for coupon in self._coupons[key] if coupon.has(own.mean)]
            usual = median([row[own.mean] for row in rows] or [nan])
            for row in rows:
                if max(row[own.mean] / usual, usual / row[own.mean]) > _OUTLIER:
                    yield Assumption(Kind.OUTLIER, what, f"{row.cite(own.mean)} against {usual:.4g} MPa")

    def _check_batches(self, by_key: Sequence[Sequence[Record]]) -> None:
        """The model takes values that differ within a batch as those of single pieces."""
        batches = {tuple(column[name] for name in ORIGINS) for columns in by_key for column in columns}
        if len(batches) < len(by_key) and fmean(map(len, by_key)) >= _MOST_COLUMNS_OF_A_PIECE:
            self.log.warn(
                Kind.MATERIAL_TESTS,
                f"each {self._heading} is taken as one piece, though many columns share it. If it is a "
                'batch or a product, map it in the table of columns to "batch" or "product".',
            )


def _comparable(key: str) -> str:
    number = _WHOLE_NUMBER.fullmatch(key)
    return number[1] if number else name_key(key)


def _sample(row: Record, own: Property) -> Sample:
    """A row is one test, unless it gives a number of tests or a scatter."""
    cov = row[own.cov] if row.has(own.cov) else row[own.sd] / row[own.mean]
    specimens = row[own.specimens] if row.has(own.specimens) else row["replicates"]
    return Sample(row[own.mean], cov, 1.0 if isnan(specimens) and isnan(cov) else specimens)


def _pooled(samples: Sequence[Sample]) -> Sample:
    """As if all their tests were one sample. Its s.d. has the divisor n - 1."""
    if len(samples) < 2:
        return samples[0] if samples else Sample()
    count = sum(sample.specimens for sample in samples)
    weights = [1.0 if isnan(count) else sample.specimens for sample in samples]
    mean = fmean([sample.mean for sample in samples], weights)
    between = math.fsum(s.specimens * (s.mean - mean) ** 2 for s in samples)
    within = math.fsum((s.specimens - 1) * (s.cov * s.mean) ** 2 for s in samples if s.specimens > 1)
    is_one_value = len({sample.mean for sample in samples}) == 1 and not within
    return Sample(mean, nan if is_one_value else math.sqrt((between + within) / (count - 1)) / mean, count)
