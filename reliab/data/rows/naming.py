"""Give each test a name of its own, where the table has none or one for several."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from reliab.data.account import Account
from reliab.data.headings.fields import Fields
from reliab.data.headings.meanings import Rank
from reliab.data.rows.cell_values import Record
from reliab.data.rows.row_kinds import Entry

SERIES = re.compile(r"(.*\D)(\d{1,3}) ?(?:[~\uff5e\u2013]|to) ?\1(\d{1,3})")  # SXZ1-1~SXZ1-3


def take_groups_as_names(entries: Sequence[Entry], fields: Fields) -> None:
    """Papers head the column of names "Group" too. It is one if no two rows share a group."""
    if "specimen" in fields.used or "group" not in fields.used:
        return
    names = {(entry.cells.get("study"), entry.cells["group"]) for entry in entries if entry.cells["group"]}
    if len(names) == len(entries):
        fields.used["specimen"] = replace(fields.used.pop("group"), name="specimen", rank=Rank.DOUBTFUL)
        for entry in entries:
            entry.cells["specimen"] = entry.cells.pop("group")


class Namer:
    """Names the tests of one table, in their order."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._has_names = any(entry.cells.get("specimen") for entry in entries)
        self._counts: Counter[tuple[str, str]] = Counter()

    def name(self, record: Record, entry: Entry) -> None:
        record["numbered"] = not self._has_names
        if not self._has_names:
            self._counts[record["study"], record["group"]] += entry.part <= 1
            number = self._counts[record["study"], record["group"]]
            record["specimen"] = f"{record['group']}-{number}" if record["group"] else str(number)
        if entry.part and (name := record["specimen"]):
            series = SERIES.fullmatch(name[:100])
            own = f"{series[1]}{int(series[2]) + entry.part - 1}" if series else f"{name}-{entry.part}"
            record |= {"specimen": own, "group": record["group"] or name, "replicates": 1}

    def finish(self, records: Sequence[Record], account: Account) -> None:
        if not self._has_names:
            account.note("the specimens have no names, and were numbered.")
        elif _name_within_groups(records):
            account.doubt("specimens are numbered within their groups, and were named group-number.")


def _name_within_groups(records: Sequence[Record]) -> bool:
    """Rename specimens that are numbered 1, 2, 3 in each group. Whether there were any."""
    counts = Counter((record["study"], record["specimen"]) for record in records)
    in_groups = {(record["study"], record["group"], record["specimen"]) for record in records}
    numbered = all(record["group"] and len(record["specimen"]) < 3 for record in records)
    if not numbered or len(counts) == len(records) or len(in_groups) < len(records):
        return False
    for record in records:
        record["specimen"] = f"{record['group']}-{record['specimen']}"
    return True
