"""`theatre init`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from api.cli.flags import flag_for, tell, with_flags
from planner.model.list_format import ListOptions
from planner.validation import Document


@with_flags("reading", ListOptions)
def init(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the files.")],
    reading: dict[str, Any],
    source: Annotated[
        Path | None, typer.Option("--from", metavar="LIST", help="Draft them from this list.")
    ] = None,
    priorities: Annotated[
        str | None,
        typer.Option(metavar="PRESET", help="paper (the default), italy, nhs or australia."),
    ] = None,
) -> None:
    """Write a starter theatre, list and campaign. No file is overwritten."""
    from planner.workflows.starter import drafted_starter, example_starter

    how = Document(None, reading).settings(ListOptions)
    if source:
        starter = drafted_starter(folder, source, how, priorities)
    elif priorities or reading.keys() - {"as_of"}:
        raise typer.BadParameter("Options that describe a list need --from LIST.")
    else:
        starter = example_starter(folder, how.as_of)
    starter.save_in(folder)
    tell(starter.notes)
    plan = ["theatre", "plan", str(starter.list_path), "--theatre", str(folder / "theatre.toml")]
    plan += ["--week", str(starter.first_monday), "--out", str(folder / "plan.html")]
    typer.echo(f"Wrote {', '.join(starter.files)} in {folder}. Next:")
    typer.echo(" ".join([" ", shlex.join(plan), *map(flag_for, starter.plan_options)]))
    typer.echo(f"  {shlex.join(['theatre', 'run', str(folder / 'campaign.toml')])}")
