"""Link the cases of one patient, without keeping the number that says who the patient is."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from planner.errors import Fault
from planner.files.base import values
from planner.files.lists.case_reader import ReadCase
from planner.files.lists.columns import ListTable
from planner.files.lists.content import NOTHING, has_digit
from planner.files.lists.headings import kinds_of_word
from planner.wording import some

_FILLER = re.compile(r"[0\W]*|9{4,}|x{2,}|tb[acd]|n\W?[adk]|nil|unk|missing|pending|new|temp")


def linked(
    table: ListTable, read: Sequence[ReadCase], ids: Sequence[str]
) -> tuple[list[ReadCase], list[Fault]]:
    """Give a patient's several cases the lowest of their ids as `patient_id`, with any warning.

    `ids` are the list's ids where those are patients' numbers, and are otherwise empty.
    """
    patients, spoilt = defaultdict(list), []
    if "patient_id" in table.columns:
        for at, one in enumerate(read):
            cell = one.entry.cells.get("patient_id", ids[at] if ids else "")
            try:
                number = values.unrounded(values.intact(cell)).lower()
                patients[number.replace(" ", "") if has_digit(number) else number].append(at)
            except values.UnreadableError:
                spoilt.append(one.entry.row.number)
    else:
        for at, number in enumerate(ids):
            patients[number].append(at)
    cases = list(read)
    for number, places in patients.items():
        if places[1:] and not _is_placeholder(number):
            lowest = min(read[at].case.case_id for at in places)
            for at in places:
                cases[at] = read[at]._replace(case=replace(read[at].case, patient_id=lowest))
    cause = (
        f"A spreadsheet has spoilt the patient's number in row {some(spoilt)}, so those cases are "
        "not kept apart from the patient's others"
    )
    warning = table.warning(cause, "Export the column as text", "ambiguous", "patient_id")
    return cases, [warning] if spoilt else []


def _is_placeholder(number: str) -> bool:
    denied = "denial" in kinds_of_word(number) and not has_digit(number)
    return denied or number.lower() in NOTHING or bool(_FILLER.fullmatch(number.lower()))
