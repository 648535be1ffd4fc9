"""What a request may say. The names are the command line's options, and none is a path."""

import datetime as dt
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, WithJsonSchema

from planner.files.base.source import Upload
from planner.model.list_format import DateOrder
from planner.model.scores import Objective
from planner.settings import Settings
from planner.week.sequencing import Order

MAX_TIME_LIMIT = 300
MAX_PAGE = 10_000

PlanFormat = Literal["json", "csv", "xlsx", "html"]
ReportFormat = Literal["json", "xlsx", "html"]


def _uploaded(value: Any) -> Upload:
    if not isinstance(value, Upload):
        raise ValueError("this is text, and a request cannot name a file; upload the file itself")
    return value


def _pair(value: Any) -> str:
    if not isinstance(value, str) or "=" not in value:
        raise ValueError("there is no equals sign; write a pair, such as priority=Urgency")
    return value


File = Annotated[
    Upload, PlainValidator(_uploaded), WithJsonSchema({"type": "string", "format": "binary"})
]
Pairs = tuple[
    Annotated[str, PlainValidator(_pair), WithJsonSchema({"type": "string", "pattern": "="})], ...
]
Date = Annotated[dt.date, Field(ge=dt.date(1970, 1, 1), lt=dt.date(2200, 1, 1))]


def _about(text: str, default: Any = None, **limits: Any) -> Any:
    return Field(default, description=text, **limits)


class PlanForm(Settings):
    list: File = Field(description="The waiting list: CSV, TSV or XLSX.")
    week: Date = Field(description="The Monday of the week to plan.")
    theatre: File | None = _about("The theatre file. By default the built-in Empoli.")
    policy: str | None = _about("Such as ree-1-1. By default F_E with a schedule, else UEE.")
    objective: Objective = _about("f1 weighs days waited, f2 nearness to due dates.", "f2")
    reference: File | None = _about("Last week's plan, as the schedule in use.")
    replan: File | None = _about("This week's earlier plan, whose patients stay in place.")
    today: Date | None = _about("With replan: earlier days are past.")
    order: Order = _about("The order of cases within a session.", "most-pressing")
    spread: float | None = _about("Durations' deviation over their mean, where not stated.")
    max_overrun_risk: float | None = _about("For each session, such as 0.1.")
    time_limit: float = _about("Seconds for the solve.", 60, ge=0, le=MAX_TIME_LIMIT)
    keep: tuple[str, ...] = _about("Another column to carry into the plan.", ())
    sheet: str | None = _about("The list's sheet.")
    column: Pairs = _about("FIELD=HEADING: a field's column.", ())
    default: Pairs = _about("FIELD=VALUE: for a missing column or an empty cell.", ())
    discipline_alias: Pairs = _about("WORD=CODE: the list's word for a discipline.", ())
    priority_alias: Pairs = _about("WORD=CLASS: the list's word for a class.", ())
    date_order: DateOrder | None = _about("How to read dates such as 01/02/2027.")
    duration_unit: str | None = _about("minutes, hours, slots or, say, 5min.")
    encoding: str | None = _about("A CSV's, such as cp1252.")
    as_of: Date | None = _about("The date of days waited. By default the Monday planned.")
    skip_invalid: bool = _about("Leave out faulty rows, and list them.", False)

    def files(self) -> dict[str, Upload]:
        return {name: value for name, value in self if isinstance(value, Upload)}


class CampaignForm(Settings):
    campaign: File | None = _about("The campaign file. By default the paper's 44 trajectories.")
    theatre: File | None = _about("The theatre file, in place of the one that the campaign names.")
    list: File | None = _about("The waiting list, in place of the one that the campaign names.")
    name: str | None = _about("The name to store the campaign under.")
    policy: tuple[str, ...] = _about("Such as UEE or che-4-2.", ())
    objective: tuple[Objective, ...] = _about("The score.", ())
    scenario: tuple[str, ...] = _about("One of the campaign's.", ())
    weeks: int | None = _about("Weeks to simulate.")
    replications: int | None = _about("Years of different arrivals.")
    seed: int | None = _about("The arrivals' seed.")
    list_date: Date | None = _about("The day on which the list was exported.")
    skip_invalid: bool | None = _about("Leave out the list's faulty rows, with a note.")


class PlanQuery(Settings):
    format: PlanFormat = _about("The plan as data, as a workbook or as a page.", "json")


class ReportQuery(Settings):
    format: ReportFormat = _about("The figures, the workbook or the page.", "json")
    margin: float | None = _about("Late cases a week that a steadier schedule is worth.", ge=0)


class Paging(Settings):
    limit: int = _about("The most items to return.", 1000, ge=1, le=MAX_PAGE)
    offset: int = _about("The items to pass over.", 0, ge=0)


class TrajectoryFilter(Paging):
    policy: str | None = _about("Such as CHE|4-2 or che-4-2.")
    objective: Objective | None = None
    scenario: str | None = None
    replication: int | None = None
