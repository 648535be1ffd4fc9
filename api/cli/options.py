"""Options that several commands share."""

from typing import Annotated, Literal

import typer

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
