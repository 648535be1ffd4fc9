"""`theatre init`."""

import datetime as dt
import shlex
from pathlib import Path
from typing import Annotated

import typer

from api.cli import list_options as options


def init(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the files.")],
    source: Annotated[
        Path | None, typer.Option("--from", metavar="LIST", help="Draft them from this list.")
    ] = None,
    preset: Annotated[
        str | None,
        typer.Option(
            "--priorities", metavar="PRESET", help="paper (the default), italy, nhs or australia."
        ),
    ] = None,
    as_of: Annotated[dt.date | None, options.date_option("--as-of", "The list's date.")] = None,
    sheet: options.Sheet = None,
    columns: options.Columns = None,
    defaults: options.Defaults = None,
    disciplines: options.DisciplineAliases = None,
    priorities: options.PriorityAliases = None,
    date_order: options.DateOrder = None,
    duration_unit: options.DurationUnit = None,
    encoding: options.Encoding = None,
    skip_invalid: options.SkipInvalid = False,
) -> None:
    """Write a starter theatre, list and campaign. No file is overwritten."""
    from planner.model.list_format import spelling
    from planner.workflows.draft import drafted_starter, example_starter

    stated = spelling(context.params)
    if source:
        starter = drafted_starter(
            folder, source, preset=preset, as_of=as_of, skip_invalid=skip_invalid, **stated
        )
    elif preset or skip_invalid or any(stated.values()):
        raise typer.BadParameter("Options that describe a list need --from LIST.")
    else:
        starter = example_starter(folder, as_of)
    starter.save_in(folder)
    options.tell(starter.notes)
    plan = ["theatre", "plan", str(starter.list_path), "--theatre", str(folder / "theatre.toml")]
    plan += ["--week", str(starter.first_monday), *starter.plan_options]
    typer.echo(f"Wrote {', '.join(starter.files)} in {folder}. Next:")
    typer.echo(f"  {shlex.join([*plan, '--out', str(folder / 'plan.html')])}")
    typer.echo(f"  {shlex.join(['theatre', 'run', str(folder / 'campaign.toml')])}")
