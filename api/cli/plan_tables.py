"""A plan and a verdict, for the terminal."""

import io
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from api.cli.flags import flag_for
from planner.files.plans.view import PlanView, hours_of, short_date
from planner.model.cases import Booking
from planner.week.waiting import LeftWaiting
from planner.wording import some, worded
from planner.workflows.check import INDICATORS, Verdict


def print_plan(view: PlanView) -> None:
    """The summary comes last, where it stays in sight."""
    console = _console()
    console.print(view.title, style="bold")
    for assumption in view.assumptions:
        console.print(f"Assumed: {worded(assumption, flag_for)}", style="bold", soft_wrap=True)
    risk = ["Overrun risk"] if view.risks else []
    owner = ["Owner"] if view.plan.rules.owners else []
    for date, sessions in view.days.items():
        headings = ["Room", "Hours", "Discipline", *owner, "Booked", *risk, "Cases"]
        rows = (
            [
                planned.session.room,
                hours_of(planned),
                planned.session.discipline,
                *(view.ownership(planned) for _ in owner),
                view.load(planned),
                *(view.risk(planned) for _ in risk),
                ", ".join(_booking(view, booking) for booking in planned.bookings),
            ]
            for planned in sessions
        )
        _print_table(console, short_date(date), headings, rows)

    groups: dict[tuple[str, str], list[LeftWaiting]] = {}
    for left in view.of_concern:
        groups.setdefault((left.case.discipline, left.reason), []).append(left)
    if groups:
        rows = ([*key, str(len(own)), _first_of(own)] for key, own in sorted(groups.items()))
        title = "Not booked, and overdue by Sunday or too long"
        _print_table(console, title, ["Discipline", "Why", "Count", "Earliest due first"], rows)
    if beds := view.resources.beds:
        rows = (
            [ward, ", ".join(f"{n.date:%a} {n.booked + n.earlier}/{n.beds}" for n in nights)]
            for ward, nights in beds.items()
        )
        _print_table(console, "Beds by night", ["Ward", "Taken, of those open"], rows)
    if view.changes:
        _print_table(console, "Changes", ["Case", "Change", "From", "To"], view.change_rows())
    elif view.earlier is not None:
        console.print("\nEvery patient keeps their session and start time.")
    rows = (["unknown" if cell is None else str(cell) for cell in row] for row in view.by_class)
    _print_table(console, "By class", view.class_headings, rows)
    figures = "; ".join(f"{figure} {label}" for label, figure in view.figures.items())
    lines = filter(None, [f"\n{figures}.", view.resources.cost_note, view.quality])
    console.print(*lines, sep="\n", soft_wrap=True)


def _first_of(alike: list[LeftWaiting]) -> str:
    ids = [left.case.case_id for left in alike]
    return f"{some(ids)}. Case {ids[0]}: {alike[0].reason.detail}"


def _booking(view: PlanView, booking: Booking) -> str:
    case, theatre = booking.case, view.theatre
    equipment = case.equipment if theatre.equipment else ()
    place = "last" if case.last else "first" if case.first else ""
    needs = ", ".join(filter(None, [" + ".join(theatre.team(case)), *equipment, place]))
    return f"{booking.start:%H:%M} {case.case_id}" + (f" ({needs})" if needs else "")


def print_verdict(verdict: Verdict) -> None:
    console, plan = _console(), verdict.plan
    title = f"Week of {plan.week}, policy {plan.policy}, objective {plan.objective}"
    rows = (
        [INDICATORS[key], "-" if value is None else f"{round(value, 2):g}"]
        for key, value in verdict.indicators.items()
    )
    _print_table(console, title, ["Indicator", "Value"], rows)
    console.print(f"\n{verdict.summary}", soft_wrap=True)
    for rule in verdict.broken:
        console.print(f"  - {rule}", soft_wrap=True)


def _console() -> Console:
    """Users' text is never markup, and a letter that the terminal lacks is no error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    width = None if sys.stdout.isatty() else 140
    return Console(markup=False, emoji=False, highlight=False, width=width)


def _print_table(
    console: Console, title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]
) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, overflow="fold", no_wrap=heading in ("Hours", "Booked"))
    for row in rows:
        table.add_row(*row)
    console.print(f"\n{title}", style="bold")
    console.print(table)
