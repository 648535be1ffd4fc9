"""The list of commands, and the exit code for each kind of error."""

import gc
import io
import sys

import typer

from api.cli.advise import advise
from api.cli.backup import backup, restore
from api.cli.book import book
from api.cli.cancel import cancel, retry
from api.cli.check import check
from api.cli.delete import delete
from api.cli.flags import tell
from api.cli.flower import flower
from api.cli.init import init
from api.cli.passwords import hide_passwords
from api.cli.plan import plan
from api.cli.report import report
from api.cli.run import run
from api.cli.serve import serve
from api.cli.sql import sql
from api.cli.status import status
from api.cli.worker import worker
from planner.errors import InputError, NoScheduleError, PlannerError
from worker.settings import on_windows

app = typer.Typer(
    help="Plan a week of elective surgery, and compare planning policies over a year.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(init)
app.command()(plan)
app.command()(check)
app.command()(book)
app.command()(advise)
app.command()(run)
app.command()(status)
app.command()(cancel)
app.command()(retry)
app.command()(delete)
app.command()(report)
app.command()(sql)
app.command()(backup)
app.command()(restore)
app.command()(worker)
app.command()(flower)
app.command()(serve)


def main() -> None:
    hide_passwords()
    # A long list is millions of small objects, which by default are searched for cycles too often.
    gc.set_threshold(50_000, 100)
    if on_windows() and isinstance(sys.stdout, io.TextIOWrapper):
        # Redirected output would be in a code page that lacks most letters.
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        app(prog_name="theatre")
    except PlannerError as error:
        tell([str(error)])
        sys.exit(
            2 if isinstance(error, InputError) else 3 if isinstance(error, NoScheduleError) else 1
        )
    except KeyboardInterrupt:
        sys.exit(130)
