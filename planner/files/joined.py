"""Read who joined the list in a past period, and say how a campaign's new patients come about."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import replace

from planner.errors import Fault, InputError
from planner.files.base.source import Source
from planner.files.lists.waiting_list import WaitingList, load_list
from planner.model.cases import Case
from planner.model.theatre import Theatre
from planner.simulation.additions import Additions
from planner.simulation.campaign import Campaign
from planner.wording import some


def read_joined(source: Source, theatre: Theatre, *, skip_invalid: bool) -> WaitingList:
    """Every row counts, whatever has become of the patient, so the theatre's filters are not used.

    Promises and holds are dropped, since they came of the booking that a simulation replaces.
    """
    columns = theatre.list.columns | dict.fromkeys(("operated_on", "removed_on"), "")
    form = theatre.list.model_copy(
        update={"only": {}, "without": {}, "hold": {}, "columns": columns}
    )
    listed = load_list(source, theatre.model_copy(update={"list": form}), skip_invalid=skip_invalid)
    if not (listed.cases and listed.dated):
        cause = "The file does not say when any patient joined the list"
        raise InputError(
            Fault(cause, "Give cases with their entry dates", listed.name, code="missing")
        )
    cases = (replace(case, pin=None, must_do=False, hold=False) for case in listed.cases)
    return replace(listed, cases=tuple(cases))


def replayed(
    joined: Iterable[Case], listed: Iterable[Case], list_date: dt.date
) -> tuple[Case, ...]:
    """Those who joined after the list was exported. One whose id is on the list gets another."""
    taken, found = {case.case_id for case in listed}, []
    for case in sorted(joined, key=lambda case: case.case_id):
        if case.entered_on > list_date:
            case_id = case.case_id
            while case_id in taken:
                case_id += "+"
            taken.add(case_id)
            found.append(replace(case, case_id=case_id))
    return tuple(found)


def arrival_notes(campaign: Campaign, *, is_stated: bool) -> Iterator[str]:
    """`is_stated` says that `arrivals` was given, and not worked out."""
    if campaign.replay:
        last = max(case.entered_on for case in campaign.replay)
        if (campaign.planning_day(campaign.weeks) - last).days >= 7:
            yield f"The replay has no arrivals after {last}, so the weeks beyond it are too easy."
    elif campaign.additions and campaign.additions.estimated:
        yield _estimated(campaign.additions, is_stated=is_stated)


def _estimated(additions: Additions, *, is_stated: bool) -> str:
    rates = (
        f"{name} {rate:,.1f} (over {additions.days[name]} days)"
        for name, rate in additions.by("priority").items()
    )
    what = "The mix of arrivals was" if is_stated else "arrivals is not set, so they were"
    return (
        f"{what} estimated from each class's most recent entries. A week had {some(rates)}. "
        "Any who have been treated already are missing from those. For the real rate and mix, "
        "give all who joined in a past period as additions."
    )
