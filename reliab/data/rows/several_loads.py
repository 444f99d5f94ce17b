"""Make a test of each load in a row that has several: in columns P1, P2, P3, or in one cell."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from reliab.data.account import Account
from reliab.data.files.typed_numbers import is_number, rough_value
from reliab.data.rows.row_kinds import Entry
from reliab.data.rows.specimen_status import EMPTY_IN_SOFTWARE
from reliab.data.vocabulary import RESULTS, quantity_of
from reliab.text import refuse

_BETWEEN = re.compile(r" ?[;/\u3001] ?|, | (?=[\d>])")
_WIDEST_SPREAD = 2  # beyond it, the numbers in one cell are no like columns


def one_load_each(entries: Sequence[Entry], stated_replicates: int | None, account: Account) -> list[Entry]:
    names = {quantity_of(key) for key in entries[0].cells}
    result = next(name for name in RESULTS if name in names)
    keys = [key for key in entries[0].cells if quantity_of(key) == result]
    singles, parted, problems = [], [], []
    for entry in entries:
        if len(keys) == 1 and len(_listed(entry.cells[result])) == 1:
            singles.append(entry)
            continue
        given = [key for key in keys if entry.cells[key].lower() not in EMPTY_IN_SOFTWARE] or keys[:1]
        loads = [(key, load) for key in given for load in _listed(entry.cells[key])]
        count = entry.cells.get("replicates") or str(stated_replicates or 1)
        if rough_value(count) not in (1, len(loads), sum(is_number(load) for _, load in loads)):
            problems.append(
                f"{account.row(entry.line)} has {len(loads)} loads, but {count} replicates. Give each "
                "column's load, or their mean alone."
            )
        others = {key: cell for key, cell in entry.cells.items() if key not in (*keys, "replicates")}
        singles += [
            replace(entry, cells={**others, key: load}, part=part)
            for part, (key, load) in enumerate(loads, 1)
        ]
        parted.append(entry.line)
    refuse(problems)
    if parted:
        account.doubt(f"each load in {account.places.rows(parted)} was taken as a specimen of its own.")
    return singles


def _listed(cell: str) -> list[str]:
    if not _BETWEEN.search(cell):
        return [cell]
    # One space may group thousands, but no column carries a number of three such groups.
    parts = _BETWEEN.split(cell) if cell.count(" ") > 1 or math.isnan(rough_value(cell)) else [cell]
    if len(parts) < 2 or not all(map(is_number, parts)) or re.fullmatch(r"\d\d?/\d\d?(/\d+)?", cell):
        return [cell]
    values = list(map(rough_value, parts))
    return parts if max(values) <= _WIDEST_SPREAD * min(values) else [cell]
