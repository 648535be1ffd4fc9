"""A report as one HTML page that needs no other file and no network."""

from collections.abc import Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from planner.report.answer import Answer
from planner.report.build import Item, Report, Section
from planner.report.glossary import setting
from planner.report.table import ReportTable


def report_html(report: Report) -> str:
    campaign = report.campaign
    title = f"{campaign.theatre.name}: how freely should the schedule change?"
    return page_html(
        title, setting(campaign), report.answer, report.opening, report.sections, report.cautions
    )


def page_html(
    title: str,
    subtitle: str,
    answer: Answer | None,
    opening: Sequence[Item] = (),
    sections: Sequence[Section] = (),
    cautions: Sequence[str] = (),
) -> str:
    """The first item of `opening` stands beside the answer. The sections start folded."""
    templates = Environment(
        loader=PackageLoader("planner.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.tests["table"] = lambda item: isinstance(item, ReportTable)
    words = {"title": title, "subtitle": subtitle, "answer": answer, "cautions": cautions}
    return templates.get_template("report.html").render(
        words, opening=opening, sections=sections, plotly=get_plotlyjs() if answer else ""
    )
