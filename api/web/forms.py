"""What a request may say. The names are the command line's options, and none is a path."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, WithJsonSchema

from planner.booking.edits import Edit
from planner.files.base.source import Upload
from planner.model.list_format import ListOptions
from planner.model.scores import Objective
from planner.settings import Date, Settings, option
from planner.simulation.campaign import MAX_REPLICATIONS
from planner.simulation.proposal import Question
from planner.week.options import BookOptions, Options

MAX_TIME_LIMIT = 300
MAX_PAGE = 10_000

PlanFormat = Literal["json", "csv", "xlsx", "html"]
ReportFormat = Literal["json", "xlsx", "html"]


def _uploaded(value: Any) -> Upload:
    if not isinstance(value, Upload):
        raise ValueError("this is text, and a request cannot name a file; upload the file itself")
    return value


File = Annotated[
    Upload, PlainValidator(_uploaded), WithJsonSchema({"type": "string", "format": "binary"})
]


class PlanForm(ListOptions, Options):
    list: File = Field(description="The waiting list: CSV, TSV or XLSX.")
    week: Date = Field(description="The Monday of the week to plan.")
    theatre: File | None = option("The theatre file. By default the built-in Empoli.")
    reference: File | None = option("Last week's plan, as the schedule in use.")
    replan: File | None = option("This week's earlier plan, whose patients stay in place.")
    rebook: tuple[str, ...] = option("Let in a case that the reference has booked, or all.", ())
    time_limit: float = option("Seconds for the solve.", 60, ge=0, le=MAX_TIME_LIMIT)
    keep: tuple[str, ...] = option("Another column to carry into the plan.", ())

    def files(self) -> dict[str, Upload]:
        return {name: value for name, value in self if isinstance(value, Upload)}


class ExportForm(ListOptions, BookOptions):
    list: File = Field(description="The latest export of the waiting list.")
    theatre: File | None = option("The theatre file. By default the stored one, or else Empoli.")
    revision: int | None = option("Refuse unless this is still the latest revision.", ge=1)
    preview: bool = option("Answer, but store nothing.", False)


class OnRevision(Settings):
    revision: int = Field(description="The revision that was read. It must be the latest.", ge=1)


class ChangeForm(Edit, OnRevision):
    today: Date | None = option("The first day that has not passed. By default the stored one.")
    preview: bool = option("Answer, but store nothing.", False)


class OutlookForm(Question):
    arrivals: str | None = option("New cases a week.")
    compare: bool = option("Compare policies, in place of giving advice.", False)
    weeks: int | None = option("Weeks to simulate. By default 52.")
    runs: int = option("The years that a comparison simulates.", 10, ge=1, le=MAX_REPLICATIONS)


class _CampaignSources(Settings):
    campaign: File | None = option("The campaign file. By default the paper's study of Empoli.")
    theatre: File | None = option("The theatre file, in place of the one that the campaign names.")
    list: File | None = option("The waiting list, in place of the one that the campaign names.")
    additions: File | None = option("All who joined the list in a past period, to draw from.")
    replay: File | None = option("The very patients who are to join, in place of drawn ones.")
    seed: int | None = option("The arrivals' seed.")
    list_date: Date | None = option("The day on which the list was exported.")
    skip_invalid: bool | None = option("Leave out the list's faulty rows, with a note.")
    arrivals: str | None = option("New cases a week: 190, 140-240, or GS=40, ENT=12.5.")


class CampaignForm(_CampaignSources):
    name: str | None = option("The name to store the campaign under.")
    policy: tuple[str, ...] = option("Such as UEE or che-4-2.", ())
    objective: tuple[Objective, ...] = option("The score.", ())
    scenario: tuple[str, ...] = option("One of the campaign's.", ())
    weeks: int | None = option("Weeks to simulate.")
    replications: int | None = option("Years of different arrivals.")
    equal_hours: bool | None = option("Let policies use only the half-days that the schedule uses.")


class AdviceForm(Question, _CampaignSources):
    scenario: str | None = option("By default the campaign's first.")


class PlanQuery(Settings):
    format: PlanFormat = option("The plan as data, as a workbook or as a page.", "json")


class ReportQuery(Settings):
    format: ReportFormat = option("The figures, the workbook or the page.", "json")
    margin: float | None = option("Late cases a week that a steadier schedule is worth.", ge=0)


class AdviceQuery(Settings):
    format: Literal["json", "html"] = option("The figures or the page.", "json")


class Paging(Settings):
    limit: int = option("The most items to return.", 1000, ge=1, le=MAX_PAGE)
    offset: int = option("The items to pass over.", 0, ge=0)


class Trajectories(Settings):
    policy: str | None = option("Such as CHE|4-2 or che-4-2.")
    objective: Objective | None = None
    scenario: str | None = None
    replication: int | None = None


class TrajectoryFilter(Trajectories, Paging):
    pass
