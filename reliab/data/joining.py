"""Join databases, so that a name means one thing in all of them and each specimen counts once."""

import difflib
import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reliab.data.database import Repeat, Test, TestDatabase
from reliab.data.findings import Finding, Kind
from reliab.data.plausibility import MOST_NAMED, where_the_rest_are
from reliab.data.supports import name_supports
from reliab.data.vocabulary import OF_BENDING
from reliab.errors import InputError
from reliab.text import joined, refuse

_Pair = tuple[Test, Test]  # the earlier, and the later

_SAME_NAME = "repeated specimens are counted once"
_COPIED = "specimens with the load and size of others are counted once"
_SUSPECTED = "by load and size, these may be repeats. Remove any that is"
_NUMBERS = ("load_kn", "area_mm2", "slenderness", "fc_mpa", "eccentricity_mm", "end_ratio")
_SEPARATORS = dict.fromkeys(map(ord, " _\u2013"), "-")
# A table typed in again may take the nominal section, and round what the first one gives in full.
_SIZE_TOLERANCE = 0.03
_SLENDERNESS_OFFSET = 10  # added before comparing, so that a small one may be rounded to a whole number
_LEAST_WHOLE_LOAD_KN = 30  # a smaller load is not rounded to whole kN, as that would lose too much
_THREE_DIGITS = 0.005  # the relative rounding of a small load
_CONVERSION = 2e-4  # the relative rounding of a factor between units
_NEIGHBOURS = 50  # rows compared with each, in order of load; it keeps the search linear in their number
_FEWEST_COPIED = 3  # one or two loads agree by chance too often
_NEARLY_ALL = 0.9  # of the shorter series; a copy may have some typing errors
# Equal names and equal loads show a copy if they are in this share of the pairs of one size, or of the rows.
_NAMED_PAIRS, _NAMED_ROWS = 0.1, 0.5
# Unrelated tests of one size agree in load in a few pairs of a hundred; copies of threes, in one of three.
_SHARE_IN_A_COPY = 0.15
_SAMPLE = 100  # rows of each series, from which the number of pairs of one size is estimated
_SIMILAR_SPELLING = 0.85  # difflib's ratio, which allows about one wrong letter in seven


def combine(databases: Sequence[TestDatabase], reference: Sequence[Test]) -> TestDatabase:
    """The joined database, with the findings of joining. Spelling and materials follow the `reference`."""
    if not databases:
        raise InputError("There are no tests. Name a table of your own, or use the bundled studies.")
    rows = [{**row, "table": table} for table, database in enumerate(databases) for row in database.rows]
    if all(row["excluded"] for row in rows):
        raise InputError(
            f"{rows[0]['origin']} ({rows[0]['excluded']}) and every row after it are excluded. "
            "No test is left."
        )
    findings = []
    for column in ("study", "column_type", "material", "product"):
        findings += spell_alike(rows, column, sorted({test[column] for test in reference}))
    _set_materials(rows, {test["column_type"]: test["material"] for test in reference})
    name_supports(rows)
    kept, repeats = _without_repeats(rows)
    sources = [source for database in databases for source in database.sources]
    notes = [note for database in databases for note in database.notes]
    return TestDatabase(kept, sources, notes, repeats, [*findings, *_repeat_findings(repeats)])


def name_key(name: str) -> str:
    """One for all the spellings of a name."""
    words = unicodedata.normalize("NFKC", name).casefold().translate(dict.fromkeys(b"_-.", " ")).split()
    # A separator between digits counts: 1-12 is not 11-2.
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words)) or name


def spell_alike(rows: list[dict[str, Any]], column: str, known: list[str]) -> list[Finding]:
    # "Culm" beside "culm" would split the evidence of one type in two.
    spellings = {name_key(name): name for name in known}
    for name, _ in Counter(row[column] for row in rows).most_common():
        spellings.setdefault(name_key(name), name)
    messages, usual = [], {"": ""}
    for row in rows:
        name = row[column]
        if name not in usual:
            usual[name] = spellings[name_key(name)]
            if usual[name] != name:
                messages.append(
                    f"{row['origin']}: {column} '{name}' was taken as '{usual[name]}' throughout."
                )
            elif column in ("column_type", "material") and name not in known:
                messages += [
                    f"{row['origin']}: '{name}' is taken as a new {column}. If '{near}' is meant, write that."
                    for near in difflib.get_close_matches(
                        name.casefold(), known, n=1, cutoff=_SIMILAR_SPELLING
                    )
                ]
        row[column] = usual[name]
    return [Finding(Kind.ASSUMED_NAME, text) for text in messages]


def _set_materials(rows: list[dict[str, Any]], known: dict[str, str]) -> None:
    stated: dict[str, Test] = {}
    for row in rows:
        if (
            row["material"]
            and (first := stated.setdefault(row["column_type"], row))["material"] != row["material"]
        ):
            raise InputError(
                f"{row['origin']}: the column type '{row['column_type']}' is of '{row['material']}' here and "
                f"of '{first['material']}' in {first['origin']}. Use one material, or another name "
                "for the type."
            )
    materials = known | {name: row["material"] for name, row in stated.items()}
    for row in rows:
        row["material"] = materials.get(row["column_type"], row["column_type"])


def _without_repeats(rows: Sequence[Test]) -> tuple[list[Test], list[Repeat]]:
    """The first of each specimen, among rows that number their `table`; and the repeats, sure or not."""
    rows = _renumbered(rows)
    firsts: dict[tuple[str, str], Test] = {}
    same_name = [
        (f, row)
        for row in rows
        if (f := firsts.setdefault((row["study"], specimen_key(row)), row)) is not row
    ]
    _refuse_clashes(pair for pair in same_name if not _agree(*pair))
    series = defaultdict(list)
    for row in firsts.values():
        if not row["excluded"]:
            series[row["table"], row["study"]].append(row)
    copies: set[int] = set()
    copied: list[_Pair] = []
    suspected: list[_Pair] = []
    listing = list(series.values())
    sizes = [_sizes(tests) for tests in listing]
    for (old, new), pairs in _look_alikes(listing).items():
        exact = [(a, b) for a, b in pairs if "mean" not in a and math.isclose(a["load_kn"], b["load_kn"])]
        if _is_copy(pairs, exact, sizes[old], sizes[new]):
            once = {id(later): (earlier, later) for earlier, later in (*pairs, *exact)}
            _refuse_changed(listing[old], [row for row in listing[new] if id(row) not in once])
            copied += [pair for key, pair in once.items() if key not in copies]
            copies |= set(once)
        elif exact and exact[0][0]["table"] != exact[0][1]["table"]:
            suspected += exact
    kinds = {_SAME_NAME: same_name, _COPIED: copied, _SUSPECTED: suspected}
    repeats = [Repeat(kind, *pair) for kind, pairs in kinds.items() for pair in pairs]
    return [row for row in firsts.values() if id(row) not in copies], repeats


def _renumbered(rows: Sequence[Test]) -> Sequence[Test]:
    """The numbers that two tables without names were given say nothing, unless their rows agree too."""
    if not any(row["numbered"] for row in rows):
        return rows
    firsts: dict[tuple[str, str], Test] = {}
    clashing = set()
    for row in rows:
        first = firsts.setdefault((row["study"], specimen_key(row)), row)
        if (
            first["table"] != row["table"]
            and (first["numbered"] or row["numbered"])
            and not _agree(first, row)
        ):
            clashing.add(row["table"] if row["numbered"] else first["table"])
    return [
        {**row, "specimen": f"{row['specimen']} (table {row['table'] + 1})"}
        if row["table"] in clashing
        else row
        for row in rows
    ]


def _repeat_findings(repeats: Sequence[Repeat]) -> Iterator[Finding]:
    for kind in dict.fromkeys(repeat.kind for repeat in repeats):
        named = [
            f"{r.later['specimen']} ({r.later['origin']}) {r.figures}" for r in repeats if r.kind == kind
        ]
        text = f"{kind}: {joined(named[:MOST_NAMED])}.{where_the_rest_are(len(named), 'first')}"
        yield Finding(Kind.POSSIBLE_REPEAT if kind == _SUSPECTED else Kind.REPEAT, text)


def specimen_key(row: Test) -> str:
    return str(row["specimen"]).casefold().translate(_SEPARATORS)


def _same_load(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    a, b = np.asarray(first), np.asarray(second)
    is_whole = ((a == a.round()) | (b == b.round())) & (a > _LEAST_WHOLE_LOAD_KN)
    rounding = np.where(is_whole, 0.5, np.minimum(0.05, _THREE_DIGITS * a))  # half of the last digit
    return np.asarray(np.abs(a - b) <= rounding + _CONVERSION * a)


def _sizes(rows: Sequence[Test]) -> np.ndarray:
    return np.log(
        [
            [row["area_mm2"] for row in rows],
            [row["slenderness"] + _SLENDERNESS_OFFSET for row in rows],
            [1 + row["relative_eccentricity"] for row in rows],
            [1 + row["relative_eccentricity"] * (1 - row["end_ratio"]) for row in rows],
        ]
    )


def _same_size(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray((np.abs(first - second) < _SIZE_TOLERANCE).all(axis=0))


def _agree(first: Test, second: Test) -> bool:
    if first["excluded"] or second["excluded"]:
        return bool(first["excluded"] and second["excluded"])
    if any(first[name] != second[name] for name in ("column_type", "censored")):
        return False
    if first["table"] == second["table"]:
        return all(math.isclose(first[name], second[name], rel_tol=1e-6) for name in _NUMBERS)
    close = all(math.isclose(first[name], second[name], rel_tol=_SIZE_TOLERANCE) for name in _NUMBERS)
    return close and bool(_same_load(first["load_kn"], second["load_kn"]))


def _refuse_clashes(pairs: Iterable[_Pair]) -> None:
    problems = []
    for first, second in pairs:
        names = (
            name
            for name in (*_NUMBERS, "column_type", "censored", "excluded")
            if first[name] != second[name]
            and not (name in OF_BENDING and (first["excluded"] or second["excluded"]))
        )
        problems.append(
            f"{second['origin']}: specimen {second['specimen']} of {first['study']} is also in "
            f"{first['origin']}, with other values: "
            f"{', '.join(f'{name} {second[name]!r} against {first[name]!r}' for name in names)}. "
            "Keep one of the two, or give each test its own name."
        )
    refuse(problems)


def _group_means(rows: Sequence[Test]) -> list[Test]:
    """A review may list the mean of a group in place of its tests."""
    groups = defaultdict(list)
    for row in rows:
        groups[row["group"]].append(row)
    return [
        {**tests[0], "specimen": f"the mean of {group}", "mean": True}
        | {name: fmean(test[name] for test in tests) for name in _NUMBERS}
        for group, tests in groups.items()
        if group and len(tests) > 1
    ]


def _look_alikes(series: Sequence[Sequence[Test]]) -> dict[tuple[int, int], list[_Pair]]:
    """Rows with the same load and size, by the two series that they are in."""
    if len(series) < 2:
        return {}
    places, rows = zip(
        *((place, row) for place, tests in enumerate(series) for row in (*tests, *_group_means(tests))),
        strict=True,
    )
    loads = np.array([row["load_kn"] for row in rows])
    order = np.argsort(loads, kind="stable")
    place, load, size = np.array(places)[order], loads[order], _sizes(rows)[:, order]
    positions: list[list[int]] = []
    for step in range(1, min(_NEIGHBOURS, len(rows) - 1) + 1):
        alike = _same_load(load[:-step], load[step:]) & _same_size(size[:, :-step], size[:, step:])
        at = np.flatnonzero(alike & (place[:-step] != place[step:]))
        positions += np.sort([order[at], order[at + step]], axis=0).T.tolist()
    pairs = defaultdict(list)
    for first, second in sorted(positions):
        if "mean" not in rows[second]:
            pairs[places[first], places[second]].append((rows[first], rows[second]))
    return pairs


def _is_copy(pairs: Sequence[_Pair], exact: Sequence[_Pair], old: np.ndarray, new: np.ndarray) -> bool:
    """Whether two series, with the sizes `old` and `new`, agree in more than chance can explain."""
    matched, exactly = (len({id(later) for _, later in some}) for some in (pairs, exact))
    if matched < _FEWEST_COPIED and not exact:
        return False
    old_count, new_count = old.shape[1], new.shape[1]
    if exactly >= max(_FEWEST_COPIED, _NEARLY_ALL * min(old_count, new_count)) and len(exact) < 2 * new_count:
        return True
    samples = [sizes[:, :: sizes.shape[1] // _SAMPLE + 1] for sizes in (old, new)]
    of_one_size = _same_size(samples[0][:, None], samples[1][:, :, None]).mean() * old_count * new_count
    same_name = sum(specimen_key(earlier) == specimen_key(later) for earlier, later in exact)
    if same_name >= max(1, min(_NAMED_PAIRS * of_one_size, _NAMED_ROWS * new_count)):
        return True
    return bool(
        matched >= _FEWEST_COPIED
        and len(pairs) >= _SHARE_IN_A_COPY * max(of_one_size, min(old_count, new_count))
    )


def _refuse_changed(originals: Sequence[Test], rest: Sequence[Test]) -> None:
    """In a copy of a study, a row with the name and size of an original is that specimen, mistyped."""
    by_name = {specimen_key(row): row for row in originals}
    pairs = ((by_name[specimen_key(row)], row) for row in rest if specimen_key(row) in by_name)
    _refuse_clashes(pair for pair in pairs if _same_size(*_sizes(pair).T))
