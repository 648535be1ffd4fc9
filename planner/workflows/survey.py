"""What a list offers to choose from, for a user who is saying how to read it."""

from dataclasses import dataclass, field

from planner.files.base.sheets import as_text, read_sheets
from planner.files.base.source import Source, fetched
from planner.files.lists.columns import find_table
from planner.files.lists.names import Names, discipline_names
from planner.files.lists.rows import entries_in
from planner.files.lists.selection import statuses
from planner.files.lists.waiting_list import list_format
from planner.model.list_format import ListOptions
from planner.model.theatre import Theatre
from planner.workflows.ranking import ANSWERS, UnrankedError

_MAX_WORDS = 40


@dataclass
class Survey:
    """What the list offers to choose from, as far as it could be read.

    `words` are the list's disciplines and classes that the theatre does not know, and `codes`
    the theatre's own, each with its name. `statuses` are pairs such as `Status=Suspended`, by
    which rows may be left out.
    """

    sheets: list[str] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    words: dict[str, list[str]] = field(default_factory=dict)
    codes: dict[str, dict[str, str]] = field(default_factory=dict)
    statuses: list[str] = field(default_factory=list)
    #: The first rows, each by heading.
    sample: list[dict[str, str]] = field(default_factory=list)

    def offer_urgencies(self, error: Exception | None) -> None:
        """For a theatre that is being drafted, which has no classes yet to choose from."""
        self.codes["priority"] = {answer: answer for answer in ANSWERS}
        if isinstance(error, UnrankedError):
            self.words["priority"] = list(error.words)


def survey(source: Source, how: ListOptions, theatre: Theatre, found: Survey) -> None:
    """Fill in `found` until the list's first fault, which `read_list` then reports."""
    found.codes = {
        "discipline": {code: d.name or code for code, d in theatre.disciplines.items()},
        "priority": {
            name: f"{name}, within {priority.max_wait_days} days"
            for name, priority in theatre.priorities.items()
        },
    }
    file, spelt = fetched(source), list_format(theatre.list, how.spelling())
    found.sheets = [sheet.title for sheet in read_sheets(file, spelt.encoding) if sheet.title]
    table = find_table(file, spelt)
    found.headings = list(dict.fromkeys(filter(None, map(as_text, table.headings.cells))))
    found.columns = {name: table.heading(at) for name, at in table.columns.items()}
    entries = entries_in(table).entries
    headed = [at for at, cell in enumerate(table.headings.cells) if as_text(cell)]
    shown = sorted({*headed, *table.columns.values()})
    found.sample = [{table.heading(at): as_text(e.row.at(at)) for at in shown} for e in entries[:5]]
    for row in found.sample if "patient_id" in found.columns else ():
        row[found.columns["patient_id"]] = "(not kept)"
    for at, held in statuses(table, entries).items():
        found.statuses += [f"{table.heading(at)}={value}" for value in [*held][:_MAX_WORDS]]
    for name, names in (
        ("discipline", discipline_names(theatre, theatre.list.disciplines)),
        ("priority", Names("class", theatre.priorities, theatre.list.priorities)),
    ):
        words = dict.fromkeys(as_text(e.cells[name]) for e in entries if name in e.cells)
        found.words[name] = sorted([word for word in words if not names.find(word)][:_MAX_WORDS])
