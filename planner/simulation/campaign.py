"""A campaign: everything that a worker needs to simulate, with no reference to any file."""

import datetime as dt
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import product
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from planner.errors import Fault, InputError
from planner.limits import MAX_CASES, MAX_WEEKS
from planner.model.cases import Case
from planner.model.plugins import Kind, namesakes, package_of
from planner.model.policy import Policy
from planner.model.schedule import HALVES, WEEKDAYS, half_days
from planner.model.scores import Objective, objective_named, plugins_in
from planner.model.theatre import Theatre
from planner.settings import Name, Settings
from planner.simulation.additions import Additions
from planner.simulation.bookings import RealBookings
from planner.simulation.proposal import Proposal
from planner.simulation.scenario import Scenario
from planner.wording import choose_from, some

MAX_REPLICATIONS = 1_000
MAX_TRAJECTORIES = 100_000
_STORED = "stored"

Arrivals = Annotated[int, Field(ge=0, le=MAX_CASES)]
Rate = Annotated[float, Field(ge=0, le=MAX_CASES)]
ListDate = Annotated[dt.date, Field(ge=dt.date(1900, 1, 1), le=dt.date(2999, 1, 1))]


class Trajectory(NamedTuple):
    """One policy followed for all the campaign's weeks. Replications count from 1."""

    policy: str
    objective: Objective
    scenario: str
    replication: int

    def __str__(self) -> str:
        return f"{self.policy} {self.objective} {self.scenario} #{self.replication}"


class Targets(Settings):
    """What the report measures against. None of it changes a plan.

    `margin` is in late cases a week. The other two are the normal state of a discipline's list,
    to which a congested one should recover: its mean wait, and its overdue cases.
    """

    margin: float = Field(default=2.0, ge=0)
    normal_wait_days: float | None = Field(default=None, ge=0)
    normal_late_cases: float | None = Field(default=None, ge=0)


class Campaign(Settings):
    """Every policy under every objective and scenario, `replications` times.

    `arrivals` is the range of new cases a week, or each discipline's weekly mean. `time_limit` is
    in seconds a week. With surgeons, equipment or beds, a week's search stops within `gap` of its
    bound. `paper` says that the theatre, list, arrivals and lead stand for the paper's. With
    `equal_hours`, every policy may use only the half-days that the theatre's schedule uses.
    """

    format: Literal[1] = 1
    name: Name
    list_date: ListDate
    policies: tuple[str, ...] = Field(min_length=1)
    objectives: tuple[Objective, ...] = Field(default=("f2",), min_length=1)
    #: For each "policy NAME" and "objective NAME" of a user's own, its package and version.
    packages: dict[str, str] = Field(default={}, validate_default=True)
    scenarios: dict[Name, Scenario] = Field(default={"base": Scenario()}, min_length=1)
    weeks: int = Field(default=52, ge=1, le=MAX_WEEKS)
    replications: int = Field(default=1, ge=1, le=MAX_REPLICATIONS)
    seed: int = Field(default=1, ge=0, lt=2**63)
    arrivals: tuple[Arrivals, Arrivals] | dict[Name, Rate]
    lead_days: int = Field(default=7, ge=0, le=365)
    time_limit: float = Field(default=60.0, gt=0)
    gap: float | None = Field(default=None, ge=0, le=1)
    equal_hours: bool = False
    targets: Targets = Targets()
    synthetic: bool = False
    paper: bool = False
    #: What was assumed or left out when the campaign was read, for the terminal and the report.
    notes: tuple[str, ...] = ()
    #: Set in a campaign that tests advice.
    proposal: Proposal | None = None
    #: New patients are drawn from these. Without them they are copies of those on the list.
    additions: Additions | None = None
    #: These very patients join on their entry dates, in place of drawn ones.
    replay: tuple[Case, ...] | None = Field(default=None, max_length=MAX_CASES, repr=False)
    #: Set in a campaign that starts from a hospital's bookings.
    booked: RealBookings | None = Field(default=None, repr=False)
    theatre: Theatre
    cases: tuple[Case, ...] = Field(min_length=1, max_length=MAX_CASES, repr=False)

    @field_validator("policies", "objectives", mode="wrap")
    @classmethod
    def _by_name(cls, given: Any, as_text: Callable[[Any], Any], info: ValidationInfo) -> Any:
        """Each one once. A stored campaign's are taken as they are, and need not be installed."""
        if info.context == _STORED:
            return as_text(given)
        given = list(given) if isinstance(given, Iterator) else given
        if not (isinstance(given, list | tuple) and given):
            given = as_text(given)
        is_policy, names, faults = info.field_name == "policies", list[str](), list[Fault]()
        for entry in given:
            try:
                names.append(Policy.parse(entry).code if is_policy else objective_named(entry))
            except InputError as error:
                faults += error.faults
        faults += namesakes(names)
        if faults:
            raise ValueError("\n".join(f"{fault.cause}; {fault.remedy}" for fault in faults))
        return tuple(dict.fromkeys(names))

    @field_validator("packages")
    @classmethod
    def _as_installed(cls, stored: dict[str, str], info: ValidationInfo) -> dict[str, str]:
        if info.context == _STORED:
            return stored
        used = plugins_in(info.data.get("policies", ()), info.data.get("objectives", ()))
        found = {f"{kind} {name}": package_of(kind, name) for kind, name in used}
        return {key: package for key, package in found.items() if package}

    @field_validator("arrivals", mode="before")
    @classmethod
    def _as_typed(cls, given: object) -> object:
        """Also take one number, and a form's text: "190", "140-240" or "GS=40, ENT=12.5"."""
        if type(given) not in (str, int, float):
            return given
        text, number = str(given).strip(), r"\d{1,6}(?:\.\d+)?"
        if re.fullmatch(number, text):
            return around(float(text))
        if bounds := re.fullmatch(r"(\d{1,6}) *(?:-|\u2013|to) *(\d{1,6})", text):
            return bounds.groups()
        pairs = re.findall(rf"([^=,;]{{1,200}})= *({number}) *(?:[,;]|$)", text[:50_000])
        named = {code.strip(): rate for code, rate in pairs}
        if not 0 < len(named) == text.count("=") == len(re.findall(r"[^,;]+", text)):
            raise ValueError("this cannot be read; write 190, 140-240, or GS=40, ENT=12.5")
        return named

    @field_validator("cases")
    @classmethod
    def _by_id(cls, cases: tuple[Case, ...]) -> tuple[Case, ...]:
        """Arrivals are drawn by position, and must not depend on the order of the list's rows."""
        return tuple(sorted(cases, key=lambda case: case.case_id))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if faults := [found for rule in _FAULTS for found in rule(self)]:
            raise ValueError("\n".join(faults))
        return self

    def to_json(self) -> str:
        """The stored form. Keep it as text: the order of its keys is the order of display."""
        return self.model_dump_json()

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls.model_validate_json(text, context=_STORED)

    def package(self, kind: Kind, name: str) -> str | None:
        """That of a user's own policy or objective, as it was when the campaign was made."""
        return self.packages.get(f"{kind} {name}")

    def trajectories(self) -> list[Trajectory]:
        replications = range(1, self.replications + 1)
        parts = product(self.policies, self.objectives, self.scenarios, replications)
        return [Trajectory(*part) for part in parts]

    @property
    def more_runs(self) -> int:
        """The replications to try where these leave the answer open."""
        return max(10, min(MAX_REPLICATIONS, 3 * self.replications))

    def arrivals_in_words(self) -> str:
        if isinstance(self.arrivals, dict):
            return f"about {round(sum(self.arrivals.values()), 1):,g}"
        return "{:,} to {:,}".format(*self.arrivals)

    def theatre_in(self, scenario: str) -> Theatre:
        """The theatre as it is simulated. A room that the scenario opens is open all week."""
        theatre = self.scenarios[scenario].applied_to(self.theatre)
        schedule = theatre.master_schedule()
        if not (self.equal_hours and schedule):
            return theatre
        used = {half_day.place for half_day in half_days(schedule)}
        unused = {
            room: tuple(
                f"{WEEKDAYS[day]} {half}"
                for day, half in product(theatre.day_numbers, HALVES)
                if (day, room, half) not in used
            )
            for room in theatre.rooms
            if room not in self.scenarios[scenario].open_rooms
        }
        # The rooms kept free are among the unused ones, and must not be set aside a second time.
        changes = {"unstaffed": theatre.unstaffed | unused, "free_rooms": {}}
        return theatre.model_copy(update=changes)

    def books_ahead(self, scenario: str) -> bool:
        """Whether the scenario's weeks are booked as `theatre book` does, and not one at a time."""
        notice = self.scenarios[scenario].theatre.get("notice_weeks", self.theatre.notice_weeks)
        return bool(notice or self.booked)

    def monday(self, week: int) -> dt.date:
        """Week 1 starts on the first Monday at least `lead_days` after the list's date."""
        earliest = self.list_date + dt.timedelta(days=self.lead_days)
        return earliest + dt.timedelta(days=-earliest.weekday() % 7, weeks=week - 1)

    def planning_day(self, week: int) -> dt.date:
        return self.monday(week) - dt.timedelta(days=self.lead_days)


def around(weekly: float) -> tuple[int, int]:
    """A quarter either way, about as wide as (47)."""
    return math.floor(0.75 * weekly), math.ceil(1.25 * weekly)


def _arrival_faults(campaign: Campaign) -> Iterator[str]:
    given, listed = campaign.arrivals, {case.discipline for case in campaign.cases}
    if not isinstance(given, dict):
        if given[0] > given[1]:
            yield f"arrivals is {list(given)}; put the lower number first"
        return
    joining = {
        case.discipline
        for case in campaign.replay or (campaign.additions.cases if campaign.additions else ())
    }
    for code, rate in given.items():
        if code not in campaign.theatre.disciplines:
            remedy = choose_from(code, campaign.theatre.disciplines)
            yield f"arrivals names the unknown discipline {code!r}; {remedy}"
        elif rate and code not in listed | joining:
            yield f"arrivals copies cases of {code}, and the list has none; add some, or write 0"
    if missing := sorted(listed - given.keys()):
        yield f"arrivals leaves out {some(missing)}; give each discipline of the list, if only 0"


def _size_faults(campaign: Campaign) -> Iterator[str]:
    cells = len(campaign.policies) * len(campaign.objectives) * len(campaign.scenarios)
    if (count := cells * campaign.replications) > MAX_TRAJECTORIES:
        yield f"{count:,} trajectories pass the limit of {MAX_TRAJECTORIES:,}; split the campaign"


def _case_faults(campaign: Campaign) -> Iterator[str]:
    theatre, cases = campaign.theatre, campaign.cases
    for case_id, count in Counter(case.case_id for case in cases).items():
        if count > 1:
            yield f"the list has the id {case_id!r} {count} times; make each id unique"
    for code in sorted({case.discipline for case in cases} - theatre.disciplines.keys()):
        yield f"the list has cases of {code!r}; add that discipline to the theatre"
    for name in sorted({case.priority for case in cases} - theatre.priorities.keys()):
        yield f"the list has cases of class {name!r}; add that class to the theatre"


def _theatre_faults(campaign: Campaign) -> Iterator[str]:
    policies = map(Policy.named, campaign.policies)
    bound = [policy.code for policy in policies if policy.family != "U" and not policy.plugin]
    for name, scenario in campaign.scenarios.items():
        if (
            bound
            and campaign.theatre.master_schedule() is None
            and not {"schedule", "rota"} & scenario.theatre.keys()
        ):
            yield (
                f"{', '.join(bound)} must start from a schedule, and in the {name} scenario the "
                "theatre has none; add a [schedule] to the theatre file, or use UEE, UHE or UHH"
            )
            break
    listed = {case.discipline for case in campaign.cases}
    for name, scenario in campaign.scenarios.items():
        for fault in scenario.faults(campaign.theatre, listed):
            yield f"scenarios.{name}.{fault}"


def _scenario_faults(campaign: Campaign) -> Iterator[str]:
    for name, scenario in campaign.scenarios.items():
        if campaign.replay is not None and scenario.demand != 1:
            yield f"scenarios.{name}.demand cannot change a replay; remove one of them"
        if scenario.max_overrun_risk and campaign.books_ahead(name):
            yield f"scenarios.{name}.max_overrun_risk is not kept with notice; use slack_minutes"


_FAULTS = _scenario_faults, _arrival_faults, _size_faults, _case_faults, _theatre_faults
