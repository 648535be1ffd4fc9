"""A plan and a verdict, for the terminal."""

import io
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from planner.files.plans.view import CHANGES, REASONS, PlanView, hours_of, short_date
from planner.workflows.check import INDICATORS, Verdict


def print_plan(view: PlanView) -> None:
    """The summary comes last, where it stays in sight."""
    console = _console()
    console.print(view.title, style="bold")
    risk = ["Overrun risk"] if view.risks else []
    for date, sessions in view.days.items():
        headings = ["Room", "Hours", "Discipline", "Booked", *risk, "Cases"]
        rows = (
            [
                planned.session.room,
                hours_of(planned),
                planned.session.discipline,
                view.load(planned),
                *(view.risk(planned) for _ in risk),
                ", ".join(f"{b.start:%H:%M} {b.case.case_id}" for b in planned.bookings),
            ]
            for planned in sessions
        )
        _print_table(console, short_date(date), headings, rows)

    groups: dict[tuple[str, str], list[str]] = {}
    for case, reason, _ in view.of_concern:
        groups.setdefault((case.discipline, reason), []).append(case.case_id)
    if groups:
        rows = ([*key, str(len(ids)), ", ".join(ids)] for key, ids in sorted(groups.items()))
        title = "Not booked, and overdue by Sunday or too long"
        _print_table(console, title, ["Discipline", "Why", "Count", "Earliest due first"], rows)
        given = {reason for _, reason in groups}
        console.print(*(f"{r}: {why}." for r, why in REASONS.items() if r in given), sep="\n")
    if view.changes:
        rows = ([i, CHANGES[what], *map(view.place, places)] for i, what, *places in view.changes)
        _print_table(console, "Changes", ["Case", "Change", "From", "To"], rows)
    elif view.earlier is not None:
        console.print("\nEvery patient keeps their session.")
    figures = "; ".join(f"{figure} {label}" for label, figure in view.figures.items())
    console.print(f"\n{figures}.\n{view.quality}", soft_wrap=True)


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
