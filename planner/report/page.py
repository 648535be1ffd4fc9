"""The report as one HTML page that needs no other file and no network."""

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from planner.report.build import Report
from planner.report.table import Table


def report_html(report: Report) -> str:
    templates = Environment(
        loader=PackageLoader("planner.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.tests["table"] = lambda item: isinstance(item, Table)
    plotly = get_plotlyjs() if report.headline else ""
    return templates.get_template("report.html").render(report=report, plotly=plotly)
