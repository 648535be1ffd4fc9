"""What every output says about a plan's surgeons, equipment, beds and patients' needs."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from planner.model.cases import Booking, Case
from planner.week.plan import Plan, PlannedSession
from planner.wording import long_date

#: The columns that a case may have, each with its heading.
HEADINGS = {
    "surgeon": "Surgeon",
    "equipment": "Equipment",
    "ward": "Ward",
    "nights": "Nights",
    "nights_before": "Nights before",
    "icu_nights": "ICU nights",
    "remarks": "Remarks",
}


def remarks(case: Case) -> str:
    """What a clerk must know before giving the case a day or a time."""
    found = ["on hold"] if case.hold else []
    if case.part_of_list:
        found.append("last on the list" if case.last else "first on the list")
    ends = {"from": case.unavailable_from, "until": case.unavailable_until}
    if away := [f"{word} {long_date(date)}" for word, date in ends.items() if date]:
        found.append(" ".join(["away", *away]))
    return "; ".join(found)


class BedNight(NamedTuple):
    """A ward on the night after `date`: this plan's patients, earlier weeks', and the open beds."""

    date: dt.date
    booked: int
    earlier: int
    beds: int


@dataclass(frozen=True)
class ResourceView:
    plan: Plan

    @cached_property
    def columns(self) -> list[str]:
        """Those whose table the theatre has. The rarer ones only if a case has them."""
        theatre = self.plan.rules.theatre
        shown = {"surgeon": theatre.surgeons, "equipment": theatre.equipment}
        cases = [*self.plan.waiting, *(case for own in self.plan.sessions for case in own.cases)]
        stay = ["ward", "nights"] if theatre.wards else []
        rarer = ("nights_before", "icu_nights") if stay else ()
        stay += [key for key in rarer if any(getattr(case, key) for case in cases)]
        remarked = ["remarks"] if any(map(remarks, cases)) else []
        return [*filter(shown.get, shown), *stay, *remarked]

    @property
    def headings(self) -> list[str]:
        return [HEADINGS[key] for key in self.columns]

    def record(self, case: Case) -> dict[str, Any]:
        """In JSON's types. The ward is the one that the patient goes to, or None for a day case."""
        theatre = self.plan.rules.theatre
        if not self.columns:
            return {}
        derived = {
            "remarks": remarks(case),
            "equipment": list(case.equipment),
            "ward": theatre.ward(case) if theatre.stay(case) else None,
        }
        return {key: derived[key] if key in derived else getattr(case, key) for key in self.columns}

    def cells(self, case: Case) -> list[Any]:
        """For people: a surgeon by name, and nothing where there is none."""
        cells = self.record(case)
        if cells.get("surgeon"):
            cells["surgeon"] = self.plan.rules.theatre.surgeon_name(cells["surgeon"])
        if "equipment" in cells:
            cells["equipment"] = " + ".join(cells["equipment"])
        return ["" if cell is None else cell for cell in cells.values()]

    @cached_property
    def by_surgeon(self) -> dict[str, list[tuple[PlannedSession, Booking]]]:
        """Each surgeon's bookings in order of time, under the surgeon's code."""
        theatre = self.plan.rules.theatre
        lists: dict[str, list[tuple[PlannedSession, Booking]]] = {c: [] for c in theatre.surgeons}
        for planned in sorted(self.plan.sessions, key=lambda own: (own.date, own.hours.opens)):
            for booking in planned.bookings:
                for surgeon in self.plan.rules.open(planned.session).surgeons(booking.case):
                    lists[surgeon].append((planned, booking))
        return {
            code: sorted(own, key=lambda pair: (pair[0].date, pair[1].start))
            for code, own in lists.items()
            if own
        }

    @cached_property
    def beds(self) -> dict[str, list[BedNight]]:
        """By ward, every night of the week and any others on which this plan has a patient in."""
        week, stays = self.plan.rules, self.plan.stays
        days = [0, 6, *((date - week.monday).days for _, date in stays)]
        dates = list(map(week.date, range(min(days), max(days) + 1)))
        return {
            ward: [
                BedNight(
                    date,
                    stays.get((ward, date), 0),
                    week.earlier_stays.get((ward, date), 0),
                    week.theatre.beds(ward, date),
                )
                for date in dates
            ]
            for ward in week.theatre.wards
        }

    @cached_property
    def costliest(self) -> tuple[str, str] | None:
        """The kind and the name of the resource whose limits cost the plan most, if any does."""
        costs = self.plan.costs
        return max(sorted(costs), key=costs.__getitem__) if any(costs.values()) else None

    @property
    def cost_note(self) -> str:
        if self.costliest is None:
            return ""
        kind, name = self.costliest
        name = self.plan.rules.theatre.surgeon_name(name) if kind == "surgeon" else name
        more = {"surgeon": f"time from {name}", "equipment": f"units of {name}"}
        return f"The limit that costs this plan most is the {more.get(kind, f'beds in {name}')}."
