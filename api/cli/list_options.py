"""The options that say how to read a waiting list, and those that plan and check share."""

import datetime as dt
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer


def _date(text: str) -> dt.date:
    try:
        date = dt.date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2027-01-11.") from None
    if not 1970 <= date.year < 2200:
        raise typer.BadParameter(f"The year {date.year} is not from 1970 to 2199.")
    return date


def date_option(name: str, text: str) -> Any:
    return typer.Option(name, parser=_date, metavar="DATE", help=text)


def _pairs_option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=f"{text} Repeatable.")


_Pairs = list[str] | None

ListArgument = Annotated[Path, typer.Argument(metavar="LIST", help="A CSV, TSV or XLSX list.")]
TheatreFile = Annotated[
    Path | None, typer.Option("--theatre", metavar="FILE", help="Default: the built-in Empoli.")
]
Reference = Annotated[
    Path | None,
    typer.Option("--reference", metavar="PLAN", help="Last week's plan, as the schedule in use."),
]
TimeLimit = Annotated[float, typer.Option("--time-limit", metavar="SECONDS", help="For the solve.")]
Sheet = Annotated[str | None, typer.Option("--sheet", metavar="NAME", help="The list's sheet.")]
Encoding = Annotated[
    str | None, typer.Option("--encoding", metavar="NAME", help="A CSV's, such as cp1252.")
]
DateOrder = Annotated[
    Literal["dmy", "mdy", "ymd"] | None,
    typer.Option("--date-order", help="How to read dates such as 01/02/2027."),
]
DurationUnit = Annotated[
    str | None,
    typer.Option("--duration-unit", metavar="UNIT", help="minutes, hours, slots or, say, 5min."),
]
Columns = Annotated[_Pairs, _pairs_option("--column", "FIELD=HEADING", "A field's column.")]
Defaults = Annotated[
    _Pairs, _pairs_option("--default", "FIELD=VALUE", "For a missing column or an empty cell.")
]
DisciplineAliases = Annotated[
    _Pairs, _pairs_option("--discipline-alias", "WORD=CODE", "The list's word for a discipline.")
]
PriorityAliases = Annotated[
    _Pairs, _pairs_option("--priority-alias", "WORD=CLASS", "The list's word for a class.")
]
AsOf = Annotated[
    dt.date | None, date_option("--as-of", "The date of days waited. Default: the Monday planned.")
]
SkipInvalid = Annotated[
    bool, typer.Option("--skip-invalid", help="Leave out faulty rows, and list them.")
]


def tell(notes: Iterable[str]) -> None:
    for note in notes:
        print(note, file=sys.stderr)


def emit(text: str) -> None:
    """Data is UTF-8 whatever the terminal's encoding."""
    typer.echo(text.encode(), nl=False)
