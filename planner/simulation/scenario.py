"""A scenario: a named change to the demand, the starting list or the theatre."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field, ValidationError, field_validator
from pydantic_core import to_jsonable_python

from planner.limits import LOWEST_RISK_LIMIT, MAX_CASES
from planner.model.cases import Case
from planner.model.schedule import HALVES_OF, Kind
from planner.model.theatre import Theatre
from planner.settings import Count, Name, Settings

Factor = Annotated[float, Field(ge=0, le=100)]
Share = Annotated[float, Field(ge=0, lt=1)]
Spread = Annotated[float, Field(ge=0, le=3)]
Minutes = Annotated[int, Field(ge=0, le=24 * 60)]


class Backlog(Settings):
    """Cases added to the starting list, `days_late` overdue on the first planning day."""

    discipline: Name
    cases: int = Field(ge=0, le=MAX_CASES)
    days_late: int = Field(default=0, ge=0, le=3650)


class Scenario(Settings):
    """With no settings, the theatre and the list as they are.

    `demand`, `spread`, `removals` and `cancellations` take one number for all disciplines, or a
    table by discipline. The last two are shares: of those waiting, who leave untreated each week,
    and of bookings, that are cancelled on the day.
    `slack_minutes` takes the minutes per half-day, or a table by kind of session. `close_beds`
    takes so many beds from a ward on every night. `theatre` overrides any other key
    of the theatre file.
    """

    description: str = ""
    demand: Factor | dict[Name, Factor] = 1.0
    backlog: tuple[Backlog, ...] = ()
    open_rooms: tuple[Name, ...] = ()
    close_rooms: tuple[Name, ...] = ()
    weights: dict[Name, float] = Field(default={})
    spread: Spread | dict[Name, Spread] | None = None
    slack_minutes: Minutes | dict[Kind, Minutes] | None = None
    overtime_limit_minutes: Minutes | None = None
    max_overrun_risk: float | None = Field(default=None, ge=LOWEST_RISK_LIMIT, lt=1)
    close_beds: dict[Name, Count] = {}
    removals: Share | dict[Name, Share] = 0.0
    cancellations: Share | dict[Name, Share] = 0.0
    theatre: dict[str, Any] = Field(default={})

    @field_validator("theatre")
    @classmethod
    def _as_stored(cls, overrides: dict[str, Any]) -> Any:
        """TOML's dates become text now, so that the scenario equals its stored copy."""
        return to_jsonable_python(overrides)

    def demand_for(self, discipline: str) -> float:
        return _of(discipline, self.demand, 1.0)

    def removals_for(self, discipline: str) -> float:
        return _of(discipline, self.removals, 0.0)

    def cancellations_for(self, discipline: str) -> float:
        return _of(discipline, self.cancellations, 0.0)

    def spread_for(self, discipline: str) -> float | None:
        return self.spread.get(discipline) if isinstance(self.spread, dict) else self.spread

    def applied_to(self, theatre: Theatre) -> Theatre:
        data = theatre.model_dump(mode="json")
        data["rooms"] = self._still_open([*theatre.rooms, *self.open_rooms])
        if theatre.schedule is not None:
            data["schedule"] = {r: theatre.schedule[r] for r in self._still_open(data["schedule"])}
        data["rota"] = [entry for entry in data["rota"] if entry["room"] not in self.close_rooms]
        data["unstaffed"] = {r: theatre.unstaffed[r] for r in self._still_open(data["unstaffed"])}
        for code, discipline in data["disciplines"].items():
            if discipline["rooms"] is not None:
                discipline["rooms"] = self._still_open(discipline["rooms"])
            if (spread := self.spread_for(code)) is not None:
                discipline["spread"] = spread
        for equipment in data["equipment"].values():
            if equipment["rooms"]:
                left = self._still_open(equipment["rooms"])
                equipment |= {"rooms": left} if left else {"rooms": None, "units": 0}
        for name, closed in self.close_beds.items():
            beds = map(theatre.wards[name].beds_on, range(7))
            data["wards"][name]["beds"] = [max(0, usual - closed) for usual in beds]
        for key, entries in data["calendar"].items():
            data["calendar"][key] = [e for e in map(self._in_open_rooms, entries) if e]
        for name, weight in self.weights.items():
            data["priorities"][name]["weight"] = weight
        for kind, hours in data["sessions"].items():
            if isinstance(self.slack_minutes, dict):
                hours["slack_minutes"] = self.slack_minutes.get(kind, hours["slack_minutes"])
            elif self.slack_minutes is not None:
                hours["slack_minutes"] = self.slack_minutes * len(HALVES_OF[kind])
        return Theatre.model_validate(_merged(data, self.theatre))

    def applied_to_cases(self, theatre: Theatre, cases: Iterable[Case]) -> list[Case]:
        """A due date that came from the class's longest wait follows it. Any other is kept."""
        before, after = theatre.priorities, self.applied_to(theatre).priorities

        def changed(case: Case) -> Case:
            was, now = (own[case.priority].max_wait_days for own in (before, after))
            if now != was == (case.due_on - case.entered_on).days:
                case = replace(case, due_on=case.entered_on + dt.timedelta(days=now))
            return case if self.spread_for(case.discipline) is None else replace(case, spread=None)

        return list(map(changed, cases))

    def _still_open(self, rooms: list[str] | dict[str, Any]) -> list[str]:
        return [room for room in rooms if room not in self.close_rooms]

    def _in_open_rooms(self, entry: dict[str, Any]) -> dict[str, Any] | None:
        """A calendar entry without the closed rooms, or None if it was only about them."""
        if entry.get("rooms"):
            left = self._still_open(entry["rooms"])
            return {**entry, "rooms": left} if left else None
        return None if entry.get("room") in self.close_rooms else entry

    def faults(self, theatre: Theatre, listed: set[str]) -> Iterator[str]:
        """What does not fit this theatre, and a list that has cases of the `listed` disciplines."""
        named = (
            ("demand", "discipline", self.demand, theatre.disciplines),
            ("spread", "discipline", self.spread, theatre.disciplines),
            ("removals", "discipline", self.removals, theatre.disciplines),
            ("cancellations", "discipline", self.cancellations, theatre.disciplines),
            ("backlog", "discipline", [b.discipline for b in self.backlog], theatre.disciplines),
            ("weights", "class", self.weights, theatre.priorities),
            ("close_rooms", "room", self.close_rooms, theatre.rooms),
            ("close_beds", "ward", self.close_beds, theatre.wards),
            ("slack_minutes", "session", self.slack_minutes, theatre.sessions),
        )
        unknown = [
            f"{key} names the unknown {what} {name!r}; use one of {', '.join(known) or 'none'}"
            for key, what, names, known in named
            if isinstance(names, dict | list | tuple)
            for name in names
            if name not in known
        ]
        if unknown:
            yield from unknown
            return
        if "list" in self.theatre:
            yield "theatre.list has no effect, as the list is read once; set it in the theatre file"
        for backlog in self.backlog:
            if backlog.discipline not in listed:
                yield f"backlog copies cases of {backlog.discipline}, and the list has none"
        try:
            changed = self.applied_to(theatre)
        except ValidationError as error:
            for fault in error.errors():
                where = ".".join(map(str, ("theatre", *fault["loc"])))
                for line in fault["msg"].removeprefix("Value error, ").splitlines():
                    yield f"{where}: {line}"
            return
        if (changed.disciplines.keys(), changed.priorities.keys()) != (
            theatre.disciplines.keys(),
            theatre.priorities.keys(),
        ):
            yield "theatre adds a discipline or a class; add it to the theatre file instead"
        for table in ("surgeons", "equipment", "wards"):
            if getattr(changed, table) and not getattr(theatre, table):
                yield f"theatre.{table} has no column read for it; add it to the theatre file"


def _of(discipline: str, given: float | Mapping[str, float], usual: float) -> float:
    return given.get(discipline, usual) if isinstance(given, Mapping) else given


def _merged(data: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(data)
    for key, value in overrides.items():
        nested = isinstance(value, dict) and isinstance(data.get(key), dict)
        merged[key] = _merged(data[key], value) if nested else value
    return merged
