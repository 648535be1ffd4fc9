"""Tell which stored case a row is, in an export whose ids are patients' numbers.

The reader names a patient's cases 700001, 700001-2 and so on, by what one export holds. Once the
first has left the list the second would take its id, and with it a told date or the state `done`.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import chain, count

from planner.booking.hospital import Hospital
from planner.model.cases import Case


def stored_ids(hospital: Hospital) -> dict[str, list[str]]:
    """By patient's number, the ids of their stored cases."""
    found = defaultdict(list)
    for case_id in hospital.cases:
        found[hospital.patients.get(case_id, case_id)].append(case_id)
    return found


def lasting_ids(
    hospital: Hospital, cases: Iterable[Case], patients: Mapping[str, str]
) -> dict[str, str]:
    """By the reader's id, that of the stored case which is most like it, or else an unused one.

    `patients` gives the patient's number for each of the reader's ids.
    """
    numbers, listed = set(patients.values()), [c for c in cases if c.case_id in patients]
    stored = stored_ids(hospital)
    pairs = sorted(
        (-likeness, known != case.case_id, case.case_id, known)
        for case in listed
        for known in stored.get(patients[case.case_id], ())
        if (likeness := _likeness(hospital, hospital.cases[known], case))
    )
    ids, taken = dict[str, str](), set[str]()
    for *_, case_id, known in pairs:
        if case_id not in ids and known not in taken:
            ids[case_id] = known
            taken.add(known)
    taken.update(hospital.cases, hospital.to_phone)
    for case in sorted(listed, key=lambda own: own.entered_on):
        if case.case_id not in ids:
            number = patients[case.case_id]
            further = (name for n in count(2) if (name := f"{number}-{n}") not in numbers)
            ids[case.case_id] = next(i for i in chain([number], further) if i not in taken)
            taken.add(ids[case.case_id])
    return ids


def _likeness(hospital: Hospital, known: Case, case: Case) -> int:
    """0 for another operation. One of the discipline, procedure and entry date may have changed."""
    discipline, entry = known.discipline == case.discipline, known.entered_on == case.entered_on
    procedure = known.procedure == case.procedure and (discipline or bool(case.procedure))
    if discipline + procedure + entry >= 2:
        return 1 + discipline + procedure + 2 * entry
    # Whoever adds a case by hand does not know the export's words and dates.
    return int(discipline and known.case_id in hospital.added)
