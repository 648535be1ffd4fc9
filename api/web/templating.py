"""The pages' templates. Everything put into one is escaped, unless it is `Markup`."""

import re
import secrets
from collections.abc import Container
from urllib.parse import quote

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from api.web.addresses import alias
from api.web.expiring_cache import KEPT_MINUTES
from planner.booking.cautions import cautions, notes
from planner.booking.overview import Overview
from planner.booking.records import in_words
from planner.files.plans.timeline import templates as plan_templates
from planner.model.clock import time_zones
from planner.model.fields import FIELDS
from planner.model.list_format import MARKS
from planner.wording import Option, Sentence

#: The page's choice for a field that is not to be read from any column.
NO_COLUMN = "(none)"
#: The form's field for each option that a remedy may name.
_LABELS = {
    "as-of": "Date of the list",
    "column": "Columns",
    "date-order": "Date order",
    "default": "For empty cells",
    "discipline-alias": "The list\u2019s disciplines",
    "duration-unit": "Unit of duration",
    "encoding": "Encoding",
    "first": "First on the list",
    "hold": "On hold",
    "last": "Last on the list",
    "name": "Name",
    "only": "Only these rows",
    "priority-alias": "The list\u2019s classes",
    "rebook": "Book last week\u2019s cases again",
    "sheet": "Sheet",
    "skip-invalid": "Leave out faulty rows",
    "spread": "Spread of durations",
    "without": "Not these rows",
}


def with_fields(remedy: str, offered: Container[str] = _LABELS, page: str = "") -> Markup:
    """The remedy, with a link in place of each option for which this or that `page` has a field."""

    def link(option: Option) -> str:
        name = option.as_field()[0].replace("_", "-")
        if name not in offered:
            return str(option)
        value = f" {option.as_field()[1]}".rstrip()
        if option.key in FIELDS and name in ("column", "default"):
            value = f" ({FIELDS[option.key].label}: {option.value or 'Read no column'})"
        return Markup('<a href="{}#{}">{}</a>{}').format(page, name, _LABELS[name], value)

    return Markup().join(link(p) if isinstance(p, Option) else p for p in Sentence(remedy).parts)


def with_labels(text: str) -> str:
    """Call each field by its label, as the forms do. What is quoted from a file is left alone."""
    labels = {name: f"\u201c{field.label}\u201d" for name, field in FIELDS.items() if "_" in name}
    return re.sub(r"(?<!\w)'[^']*'|\w+", lambda word: labels.get(word[0], word[0]), text)


def campaign_path(name: str) -> str:
    return f"/campaigns/{quote(name, safe='')}"


def hospital_path(name: str) -> str:
    return f"/hospitals/{quote(name, safe='')}"


def session_key(session: tuple[object, str, str, str]) -> str:
    """How a link or a choice names a session, given as its date, room, kind and discipline."""
    return f"{session[0]} {session[2]} {session[1]}"


templates = Environment(
    loader=ChoiceLoader([PackageLoader("api.web.pages"), PackageLoader("planner.files.plans")]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters |= plan_templates().filters
templates.filters |= {
    "alias": alias,
    "with_fields": with_fields,
    "with_labels": with_labels,
    "campaign_path": campaign_path,
    "hospital_path": hospital_path,
    "session_key": session_key,
    "in_words": in_words,
    "cautions": cautions,
    "notes": lambda hospital: notes(Overview(hospital)),
    "thousands": "{:,}".format,
}
templates.globals |= {
    "labels": _LABELS,
    "list_fields": FIELDS,
    "marks_of_cases": MARKS,
    "no_column": NO_COLUMN,
    "kept_minutes": KEPT_MINUTES,
    "time_zones": time_zones,
    "ticket": secrets.token_urlsafe,
}
