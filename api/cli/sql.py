"""`theatre sql`."""

from typing import Annotated

import typer

from api.cli.options import RESULTS, DbOption, FormatOption, OutOption


def sql(
    query: Annotated[str, typer.Argument(help="One SELECT.", show_default=False)],
    out: OutOption = RESULTS,
    db: DbOption = None,
    format: FormatOption = "table",
) -> None:
    """Query the stored campaigns with one SELECT, which cannot change them.

    The views are weekly_plans, master_schedules, weekly_indicators, waiting_lists, weekly_loads
    and weekly_resources.
    """
    from api.cli.rows import print_rows
    from planner.store.database import open_database
    from planner.store.reading import select_rows

    engine = open_database(db, out, views_only=True)
    with select_rows(engine, query) as (names, rows):
        print_rows(names, rows, format)
