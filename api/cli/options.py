"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from planner.errors import Fault, InputError

RESULTS = Path("results")
MAX_WORKERS = 1024

Format = Literal["table", "json", "csv"]

FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]
DbOption = Annotated[
    str | None,
    typer.Option("--db", envvar="THEATRE_DB", metavar="URL", help="The database's URL."),
]
BrokerOption = Annotated[
    str | None,
    typer.Option("--broker", envvar="THEATRE_BROKER", metavar="URL", help="The Redis URL."),
]
OutOption = Annotated[
    Path, typer.Option("--out", metavar="DIR", help="The folder of the report and of theatre.db.")
]
NameArgument = Annotated[
    str | None, typer.Argument(help="The campaign. By default the newest.", show_default=False)
]
ListArgument = Annotated[Path, typer.Argument(metavar="LIST", help="A CSV, TSV or XLSX list.")]
TheatreOption = Annotated[
    Path | None, typer.Option("--theatre", metavar="FILE", help="Default: the built-in Empoli.")
]
ReferenceOption = Annotated[
    Path | None, typer.Option(metavar="PLAN", help="Last week's plan, as the schedule in use.")
]
WorkersOption = Annotated[
    int | None,
    typer.Option(
        "--workers",
        min=0,
        max=MAX_WORKERS,
        metavar="N",
        help="Worker processes here: by default one a core, 0 for remote workers only.",
    ),
]


def needed_broker(broker: str | None) -> str:
    if not broker:
        remedy = "Give --broker redis://... or THEATRE_BROKER. On one machine, use `theatre run`"
        raise InputError(Fault("No broker is named", remedy))
    return broker


def emit(text: str) -> None:
    """Data is UTF-8 whatever the terminal's encoding."""
    typer.echo(text.encode(), nl=False)
