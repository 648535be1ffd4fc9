"""A plan as a workbook to print and to edit: the week, a list for each day, those left waiting."""

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.worksheet import Worksheet

from planner.files.base.spreadsheet import new_workbook, put, saved
from planner.files.plans.reader import RECORD_SHEET
from planner.files.plans.timeline import shown_days, vacancy
from planner.files.plans.view import (
    PlanView,
    colours,
    days_late,
    hours_of,
    short_date,
)
from planner.model.cases import Case
from planner.model.schedule import HALVES, HALVES_OF
from planner.week.plan import PlannedSession

_INK, _GREY, _LATE = "1C2430", "55606E", "A84400"
_LINE = Side(style="thin", color="B4BAC2")
_BOX = Border(left=_LINE, right=_LINE, top=_LINE, bottom=_LINE)
_UNDERLINED = Border(bottom=Side(style="hair", color="B4BAC2"))
_CENTRED = Alignment(horizontal="center", vertical="center", wrap_text=True)
_LEFT = Alignment(horizontal="left", vertical="center")
_WRAPPED = Alignment(horizontal="left", vertical="center", wrap_text=True)
_HEADING_ROW = 4
_WIDEST = 40
#: In characters. A wider sheet would print too small upright.
_PORTRAIT_WIDTH = 115


def _font(size: int = 10, *, bold: bool = False, colour: str = _INK) -> Font:
    return Font(name="Calibri", size=size, bold=bold, color=colour)


def _fill(colour: str) -> PatternFill:
    return PatternFill("solid", fgColor=colour)


_PLAIN, _BOLD, _SMALL = _font(), _font(bold=True), _font(9, colour=_GREY)
_ALERT = _font(bold=True, colour=_LATE)


def plan_workbook(view: PlanView) -> bytes:
    book = new_workbook()
    _week(book, view)
    for date, sessions in view.days.items():
        _day(book, view, date, sessions)
    if view.resources.by_surgeon:
        _surgeons(book, view)
    if view.resources.beds:
        _beds(book, view)
    _left_waiting(book, view)
    if view.earlier is not None:
        _changes(book, view)
    for sheet in book if view.assumptions else ():
        _head_with(sheet, " ".join(["Assumed, not read:", *view.assumptions]))
    _record(book, view)
    return saved(book)


def _sheet(book: Workbook, name: str, title: Any, subtitle: str, headings: list[str]) -> Worksheet:
    """A page as wide as the paper, whose title and headings are printed on each side."""
    sheet: Worksheet = book.create_sheet(name)
    sheet.sheet_view.showGridLines = False
    for row, (value, font) in enumerate(((title, _font(16, bold=True)), (subtitle, _SMALL)), 1):
        cell = put(sheet, row, 1, value)
        cell.font, cell.alignment = font, _LEFT
        sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=len(headings))
    sheet.row_dimensions[1].height, sheet.row_dimensions[3].height = 24, 6
    for column, heading in enumerate(headings, 1):
        cell = put(sheet, _HEADING_ROW, column, heading)
        cell.font, cell.fill = _font(bold=True, colour="FFFFFF"), _fill(_INK)
        cell.alignment = _LEFT
    sheet.freeze_panes = f"A{_HEADING_ROW + 1}"
    sheet.print_title_rows = f"1:{_HEADING_ROW}"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True  # type: ignore[union-attr]
    sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = 9, 0
    margins = sheet.page_margins
    margins.left = margins.right = margins.top = 0.5
    margins.bottom, margins.footer = 0.7, 0.35
    sheet.oddFooter.right.text = "&A, page &P"  # type: ignore[union-attr]
    return sheet


def _head_with(sheet: Worksheet, warning: str) -> None:
    """Between the title and the headings, so that it is on every printed page."""
    cell, columns = put(sheet, 3, 1, warning), len(sheet[_HEADING_ROW])
    cell.font, cell.alignment = _ALERT, _WRAPPED
    sheet.merge_cells(start_row=3, end_row=3, start_column=1, end_column=columns)
    width = sum(column.width for column in sheet.column_dimensions.values())
    sheet.row_dimensions[3].height = 6 + 14 * math.ceil(len(warning) / width)


def _line(sheet: Worksheet, row: int, values: Iterable[Any], font: Font = _PLAIN) -> None:
    for column, value in enumerate(values, 1):
        cell = put(sheet, row, column, value)
        long = isinstance(value, str) and len(value) > _WIDEST
        cell.font, cell.border, cell.alignment = font, _UNDERLINED, _WRAPPED if long else _LEFT


def _fit_columns(sheet: Worksheet, ignoring: Iterable[int] = ()) -> None:
    """The cells that span several columns in the `ignoring` rows do not count."""
    spanning = set(ignoring)
    for column, cells in enumerate(sheet.iter_cols(min_row=_HEADING_ROW), 1):
        own = (c for c in cells if c.value is not None and (c.row not in spanning or column < 4))
        longest = max(len(str(cell.value)) for cell in own)
        sheet.column_dimensions[get_column_letter(column)].width = min(longest, _WIDEST) + 2.5
    if sum(column.width for column in sheet.column_dimensions.values()) > _PORTRAIT_WIDTH:
        sheet.page_setup.orientation = "landscape"


def _week(book: Workbook, view: PlanView) -> None:
    rules, palette = view.plan.rules, colours(view.theatre)
    days = shown_days(rules)
    headings = ["Room", "", *(short_date(rules.date(day)) for day in days)]
    sheet = _sheet(book, "Week", view.title, view.quality, headings)
    sheet.page_setup.orientation = "landscape"
    held = {
        (planned.session.day, planned.session.room, half): planned
        for planned in view.plan.sessions
        for half in HALVES_OF[planned.session.kind]
    }
    row, height = _HEADING_ROW, 40 if view.risks else 29
    if rules.owners:
        height += 26
    for room in view.theatre.rooms:
        for half in HALVES:
            row += 1
            sheet.row_dimensions[row].height = height
            cells = [put(sheet, row, 1, room), put(sheet, row, 2, half)]
            cells[0].font, cells[1].font = _font(12, bold=True), _SMALL
            for column, day in enumerate(days, 3):
                planned = held.get((day, room, half))
                text = _in_brief(view, planned) if planned else vacancy(rules, day, room, half)
                cells.append(cell := put(sheet, row, column, text))
                cell.font = _PLAIN if planned else _SMALL
                if planned:
                    cell.fill = _fill(palette[planned.session.discipline])
            for cell in cells:
                cell.alignment, cell.border = _CENTRED, _BOX
        whole = [
            column
            for column, day in enumerate(days, 3)
            if (first := held.get((day, room, "morning"))) and first.session.kind == "full-day"
        ]
        for column in (1, *whole):
            sheet.merge_cells(
                start_row=row - 1, end_row=row, start_column=column, end_column=column
            )
    widest = max(map(len, view.theatre.rooms))
    for column, width in enumerate([min(widest + 6, 24), 10, *[25] * len(days)], 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
        sheet.cell(_HEADING_ROW, column).alignment = _CENTRED

    disciplines = view.theatre.disciplines
    key = "; ".join(f"{code}: {own.name}" for code, own in disciplines.items() if own.name)
    figures = "; ".join(f"{figure} {label}" for label, figure in view.figures.items())
    texts = [f"{figures}.", *view.class_lines(), view.resources.cost_note, key, *view.plan.notes]
    for at, text in enumerate(filter(None, texts), row + 2):
        cell = put(sheet, at, 1, text)
        cell.font, cell.alignment = _SMALL, _WRAPPED
        sheet.merge_cells(start_row=at, end_row=at, start_column=1, end_column=len(headings))
        sheet.row_dimensions[at].height = 13 * math.ceil(len(text) / (20 + 28 * len(days)))


def _in_brief(view: PlanView, planned: PlannedSession) -> str:
    return "\n".join([planned.session.discipline, *_facts(view, planned)])


def _facts(view: PlanView, planned: PlannedSession) -> list[str]:
    facts = [view.ownership(planned)]
    if not view.opened(planned).is_vacant:
        count = len(planned.cases)
        facts.append(f"{count} case{'' if count == 1 else 's'}, {view.load(planned)}")
        facts.append(f"overrun risk {view.risk(planned)}" if view.risks else "")
    return [fact for fact in facts if fact]


def _case_headings(view: PlanView) -> list[str]:
    procedure = ["Procedure"] if view.has_procedures else []
    return [
        "Case",
        *view.kept_columns,
        *procedure,
        *view.resources.headings,
        "Minutes",
        "Class",
        "Entered",
        "Due",
    ]


def _case_cells(view: PlanView, case: Case) -> list[Any]:
    procedure = [case.procedure] if view.has_procedures else []
    dates = (case.entered_on, case.due_on) if view.dated else ("unknown", "unknown")
    facts = *view.resources.cells(case), case.duration_minutes, case.priority, *dates
    return [case.case_id, *view.kept_cells(case), *procedure, *facts]


def _day(book: Workbook, view: PlanView, date: dt.date, sessions: Sequence[PlannedSession]) -> None:
    """A case belongs to the session above it, so that moving its row moves the patient."""
    headings = ["Room", "Session", "Discipline", "Start", *_case_headings(view), "Days late"]
    subtitle = f"{view.theatre.name}: {sum(len(s.cases) for s in sessions)} booked"
    sheet = _sheet(book, short_date(date), date, subtitle, headings)
    sheet["A1"].number_format = "dddd d mmmm yyyy"
    palette, bands, row = colours(view.theatre), [], _HEADING_ROW
    for planned in sessions:
        bands.append(row := row + 1)
        about = ", ".join([hours_of(planned), *_facts(view, planned)])
        band = [planned.session.room, planned.session.kind, planned.session.discipline, about]
        _line(sheet, row, band + [None] * (len(headings) - len(band)), _BOLD)
        for cell in sheet[row]:
            cell.fill, cell.alignment = _fill(palette[planned.session.discipline]), _LEFT
        for booking in planned.bookings:
            row += 1
            late = view.days_late(booking.case, date) or None
            _line(sheet, row, [None] * 3 + [booking.start, *_case_cells(view, booking.case), late])
            sheet.cell(row, 5).font, sheet.cell(row, len(headings)).font = _BOLD, _ALERT
    _fit_columns(sheet, bands)
    # An id typed into a new row must keep its zeros.
    sheet.column_dimensions["E"].number_format = "@"
    if row <= 75 and sheet.page_setup.orientation != "landscape":
        sheet.page_setup.fitToHeight = 1


def _surgeons(book: Workbook, view: PlanView) -> None:
    """Each surgeon's list starts a printed page. `load_plan` passes over this sheet."""
    headings = ["List of", "Day", "Room", "Start", *_case_headings(view)]
    sheet = _sheet(book, "Surgeons", "Surgeons' lists", view.title, headings)
    row = _HEADING_ROW
    for code, bookings in view.resources.by_surgeon.items():
        if row > _HEADING_ROW:
            sheet.row_breaks.append(Break(id=row))
        for planned, booking in bookings:
            place = view.theatre.surgeon_name(code), short_date(planned.date), planned.session.room
            _line(sheet, row := row + 1, [*place, booking.start, *_case_cells(view, booking.case)])
    _fit_columns(sheet)


def _beds(book: Workbook, view: PlanView) -> None:
    headings = ["Ward", "Night of", "This week's patients", "Earlier weeks'", "Beds"]
    sheet = _sheet(book, "Beds", "Beds by night", view.title, headings)
    nights = ((ward, night) for ward, own in view.resources.beds.items() for night in own)
    for row, (ward, night) in enumerate(nights, _HEADING_ROW + 1):
        full = night.booked + night.earlier >= night.beds
        cells = [ward, short_date(night.date), night.booked, night.earlier, night.beds]
        _line(sheet, row, cells, _ALERT if full else _PLAIN)
    _fit_columns(sheet)


def _left_waiting(book: Workbook, view: PlanView) -> None:
    headings = ["Discipline", *_case_headings(view), "Days overdue", "Why", "In full"]
    subtitle = "Earliest due date first. Days overdue are those reached by Sunday."
    sheet = _sheet(book, "Left waiting", "Left waiting", subtitle, headings)
    sunday, row = view.plan.rules.date(6), _HEADING_ROW
    for row, (case, reason, overdue) in enumerate(view.waiting, _HEADING_ROW + 1):
        late = days_late(case, sunday) if overdue else None
        _line(sheet, row, [case.discipline, *_case_cells(view, case), late, reason, reason.detail])
        sheet.cell(row, len(headings) - 2).font = _ALERT
    _fit_columns(sheet)
    sheet.auto_filter.ref = f"A{_HEADING_ROW}:{get_column_letter(len(headings))}{row}"


def _changes(book: Workbook, view: PlanView) -> None:
    subtitle = f"{len(view.changes)} case(s) differ from the earlier plan."
    headings = ["Case", "Change", "From", "To"]
    sheet = _sheet(book, "Changes", "Changes", subtitle, headings)
    for row, cells in enumerate(view.change_rows(), _HEADING_ROW + 1):
        _line(sheet, row, cells)
    _fit_columns(sheet)


def _record(book: Workbook, view: PlanView) -> None:
    """What `load_plan` needs besides the days."""
    plan, sheet = view.plan, book.create_sheet(RECORD_SHEET)
    sheet.sheet_state = "hidden"
    rows = [["week", str(plan.week)], ["policy", plan.policy], ["objective", plan.objective]]
    rows.append(["options", view.options_cell])
    rows += view.record_rows()
    for row, values in enumerate(rows, 1):
        _line(sheet, row, values)
