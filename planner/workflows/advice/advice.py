"""The advice, as figures and in plain words."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from planner.model.schedule import HALVES, WEEKDAYS, half_days
from planner.model.theatre import Theatre
from planner.report.intervals import estimate
from planner.simulation.campaign import Campaign
from planner.simulation.frames import simulate
from planner.solve.advice.added import half_days_in
from planner.workflows.advice.answer import Answer
from planner.workflows.advice.evidence import Evidence, clear_years, operations_in
from planner.workflows.advice.proposing import (
    ADVISED,
    BUSIER,
    CLEARED,
    CURRENT,
    ONE_FEWER,
    least_needed,
    propose,
    propose_again,
    rota_entries,
)

#: In a table, in place of an owner.
_NOBODY = "-"


@dataclass(frozen=True, eq=False, repr=False)
class Advice:
    """What `advise` found. Print it to read the answer.

    `headline` and `findings` are the answer in words, and `assumptions` what it rests on.
    `recommended` says whether the test supports a change. `theatre` has that change, and is
    otherwise the theatre as it was. `clear_on` is the date on which the test found nobody overdue
    in nine years of ten, if it did. `campaign` is the test.

    The rest are DataFrames: `outcomes` by choice, `hours` by discipline, the `changes` to the
    schedule, the `extra_sessions`, what `one_fewer` of them gives, and `overdue` patients by date.
    `owners` has the hours of a rota's surgeons. `weekly_sessions` are the entries that the rota
    gains, and their dates within the test are among the `extra_sessions`.
    A column `x_ci` is half the width of the 95% interval of `x`.
    """

    headline: str
    findings: list[str]
    assumptions: list[str]
    recommended: bool
    clear_on: dt.date | None
    theatre: Theatre
    campaign: Campaign
    outcomes: pd.DataFrame
    hours: pd.DataFrame
    changes: pd.DataFrame
    extra_sessions: pd.DataFrame
    one_fewer: pd.DataFrame
    overdue: pd.DataFrame
    owners: pd.DataFrame
    weekly_sessions: pd.DataFrame

    def __repr__(self) -> str:
        return "\n".join([self.headline, *self.findings])


def advise(
    campaign: Campaign, *, changes: int | None = None, clear_by: dt.date | str | None = None
) -> Advice:
    """Advise on the theatre and list of a campaign from `load_campaign`, in its first scenario.

    The advice is a fixed schedule within `changes` half-days of the one in use (4 by default),
    with no more hours. With `clear_by`, it is also the fewest extra sessions after which nobody is
    overdue on that date in nine years of ten. It is tested in this process, on other random years
    than chose it. Raises `InputError`, or `NoScheduleError` if the theatre's rules conflict.
    """
    test = propose(campaign, changes=changes, clear_by=clear_by)
    while (
        evidence := Evidence(test, operations_in(simulate(test).weekly_plans))
    ).calls_for_another():
        test = propose_again(test, evidence.left_overdue())
    return advice_from(evidence)


def advice_from(evidence: Evidence) -> Advice:
    test, answer = evidence.test, Answer(evidence)
    curves = {answer.label(s): evidence.curve(s).mean() for s in _choices(test)}
    extras = ["date", "room", "session", "discipline", "purpose", "surgeon"]
    weekly = ["day", "session", "room", "discipline", "surgeon", "from"]
    return Advice(
        headline=answer.headline(),
        findings=list(answer.findings()),
        assumptions=list(answer.assumptions()),
        recommended=answer.adopted != answer.baseline,
        clear_on=evidence.clearing.date if evidence.clearing and answer.clears else None,
        theatre=test.theatre_in(answer.adopted),
        campaign=test,
        outcomes=pd.DataFrame(_outcomes(evidence, answer)),
        hours=pd.DataFrame(_hours(evidence, answer)),
        changes=pd.DataFrame(_changes(test), columns=["day", "half", "room", "now", "advised"]),
        extra_sessions=pd.DataFrame(_extra_sessions(evidence), columns=extras),
        one_fewer=pd.DataFrame(_one_fewer(evidence)),
        overdue=pd.DataFrame({"date": evidence.dates, **curves}),
        owners=pd.DataFrame(_owners(evidence, answer)),
        weekly_sessions=pd.DataFrame(_weekly_sessions(evidence), columns=weekly),
    )


def _choices(test: Campaign) -> list[str]:
    return [name for name in (CURRENT, ADVISED, CLEARED) if name in test.scenarios]


def _estimated(**columns: "pd.Series[float]") -> dict[str, float]:
    found = {name: estimate(values) for name, values in columns.items()}
    return {n + end: v for n, e in found.items() for end, v in (("", e.mean), ("_ci", e.ci))}


def _outcomes(evidence: Evidence, answer: Answer) -> Iterator[dict[str, Any]]:
    test, date = evidence.test, evidence.clearing and evidence.clearing.date
    for name in (own + end for end in ("", BUSIER) for own in _choices(test)):
        if name not in test.scenarios:
            return
        row: dict[str, Any] = {
            "choice": answer.label(name),
            "hours": sum(evidence.hours(name).values()),
        }
        if CLEARED in test.scenarios:
            row["extra_hours"] = evidence.extra_hours(name)
        row |= _estimated(
            overdue=evidence.mean_overdue(name),
            overdue_at_end=evidence.curve(name).iloc[:, -1],
            late_cases=evidence.late_cases(name),
            waiting=evidence.waiting(name),
        )
        if date:
            then = evidence.overdue_on(name, date)
            row |= _estimated(overdue_then=then.sum(axis=1)) | {"clear_years": clear_years(then)}
        yield row


def _hours(evidence: Evidence, answer: Answer) -> Iterator[dict[str, Any]]:
    named = {"now": answer.baseline, "advised": ADVISED if answer.baseline != ADVISED else None}
    held = {when: evidence.hours(name) for when, name in named.items() if name}
    overdue = {
        when: evidence.overdue(name, evidence.dates[1:]) for when, name in named.items() if name
    }
    for code in evidence.test.theatre.disciplines:
        yield {
            "discipline": code,
            "needed": evidence.proposal.needed_hours.get(code, 0.0),
            **{f"held_{when}": hours.get(code, 0.0) for when, hours in held.items()},
            **_estimated(**{f"overdue_{w}": own[code].mean(axis=1) for w, own in overdue.items()}),
        }


def _owners(evidence: Evidence, answer: Answer) -> Iterator[dict[str, Any]]:
    overdue = evidence.overdue(answer.baseline or ADVISED, evidence.dates[1:], by="owner_key")
    for (code, owner), (needed, held) in answer.owners_hours().items():
        yield {
            "discipline": code,
            "surgeon": owner or _NOBODY,
            "needed": needed,
            "held_now": held,
            "spare": held - needed,
            **_estimated(overdue_now=overdue[evidence.owner_key(code, owner)].mean(axis=1)),
        }


def _changes(test: Campaign) -> Iterator[tuple[str, ...]]:
    if CURRENT not in test.scenarios:
        return
    rooms = test.theatre_in(ADVISED).rooms
    now, advised = (
        {
            own[:3]: own.discipline
            for own in half_days(test.theatre_in(name).master_schedule() or ())
        }
        for name in (CURRENT, ADVISED)
    )
    for place in sorted(now | advised, key=lambda p: (p[0], HALVES.index(p[2]), rooms.index(p[1]))):
        if now.get(place) != advised.get(place):
            day, room, half = place
            yield WEEKDAYS[day], half, room, now.get(place, "-"), advised.get(place, "-")


def _extra_sessions(evidence: Evidence) -> Iterator[tuple[Any, ...]]:
    for date, told in evidence.proposal.told_sessions:
        yield date, told.room, told.kind, told.discipline, "told", _NOBODY
    for added in evidence.extra_sessions(evidence.clearing_scenario):
        assert evidence.clearing
        purpose = "clear" if added.on < (evidence.clearing.date or added.on) else "keep up"
        yield added.on, added.room, added.kind, added.discipline, purpose, added.owner or _NOBODY


def _weekly_sessions(evidence: Evidence) -> Iterator[tuple[Any, ...]]:
    if (clearing := evidence.clearing) and clearing.date:
        for new in rota_entries(evidence.test.theatre_in(ADVISED), clearing):
            yield new.day, new.kind, new.room, new.discipline, new.surgeon or _NOBODY, new.since


def _one_fewer(evidence: Evidence) -> Iterator[dict[str, Any]]:
    clearing = evidence.clearing
    if not (clearing and clearing.date and clearing.sessions):
        return
    full, fewer = (evidence.overdue_on(name, clearing.date) for name in (CLEARED, ONE_FEWER))
    for code in sorted(least_needed(evidence.test.theatre_in(ADVISED), clearing)):
        added = [session for _, session in clearing.sessions if session.discipline == code]
        # The other disciplines keep their sessions.
        without = full.assign(**{code: fewer[code]})
        yield {
            "discipline": code,
            "sessions": len(added),
            "half_days": half_days_in(added),
            "clear_years": clear_years(without),
            **_estimated(overdue_then=without.sum(axis=1)),
            "most_overdue": int(without.sum(axis=1).max()),
        }
