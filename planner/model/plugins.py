"""A user's own objectives and policies. Everything else knows them by name alone.

A name leads only to an entry point that is installed here, so no input can bring code with it.
"""

import re
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, Literal, NamedTuple

from planner.errors import Fault, InputError
from planner.wording import nearest, shortened, some

Kind = Literal["objective", "policy"]

GROUPS: dict[Kind, str] = {
    "objective": "theatre_planner.objectives",
    "policy": "theatre_planner.policies",
}


class Unpackaged(str):
    """The name of a function that no package offers. It carries the function, in this process."""

    function: Callable[..., Any]


class Offer(NamedTuple):
    """`package` is a name and a version, as "theatre-ideas 1.0"."""

    entry: EntryPoint
    package: str


@cache
def installed(kind: Kind) -> Mapping[str, list[Offer]]:
    """By name. It is read once, so that a version stays that of the code which was imported."""
    offers: dict[str, list[Offer]] = {}
    for entry in sorted(entry_points(group=GROUPS[kind]), key=lambda entry: entry.name):
        if entry.dist:
            offer = Offer(entry, f"{entry.dist.name} {entry.dist.version}")
            offers.setdefault(_plain(entry.name), []).append(offer)
    return offers


def find(kind: Kind, given: object, is_built_in: Callable[[str], object]) -> str | None:
    """The name of a function, or of what is installed under a name. None if there is no such."""
    if callable(given):
        name = _name_of(kind, given)
        if is_built_in(name):
            cause = f"The function {name} has the name of a built-in {kind}"
            raise InputError(Fault(cause, "Rename it", code="duplicate", setting=kind))
        return name
    if isinstance(given, Unpackaged):
        return given
    name = _plain(str(given))
    offers = [] if is_built_in(name) else installed(kind).get(name, [])
    if len(offers) > 1:
        cause = f"The {kind} {name} is in {' and '.join(offer.package for offer in offers)}"
        raise InputError(Fault(cause, "Uninstall all but one", code="ambiguous", setting=kind))
    return name if offers else None


def suggestion(kind: Kind, word: str, usual: str, built_in: Iterable[str] = ()) -> str:
    """The remedy for an unknown name. `usual` says which built-in ones to use."""
    if near := nearest(word, [*built_in, *installed(kind)]):
        return f"Did you mean {near!r}?"
    offered = f", or one that is installed: {some(installed(kind))}" if installed(kind) else ""
    return f"{usual}{offered}. Any other needs its package installed"


def namesakes(names: Iterable[str]) -> Iterator[Fault]:
    """Results are told apart by name, so two functions may not share one."""
    functions: dict[str, object] = {}
    for name in names:
        function = name.function if isinstance(name, Unpackaged) else None
        if functions.setdefault(name, function) != function:
            yield Fault(f"two functions are named {name}", "give each its own __name__")


def package_of(kind: Kind, name: str) -> str | None:
    """The package that offers the name here, with its version."""
    offers = [] if isinstance(name, Unpackaged) else installed(kind).get(name, [])
    return " and ".join(offer.package for offer in offers) or None


def call(kind: Kind, name: str, subject: str, *arguments: object) -> Any:
    """The function's answer. `subject` says in an error what it was asked about."""
    if not isinstance(name, Unpackaged) and name not in installed(kind):
        cause = f"The {kind} {name} is not installed here"
        raise InputError(Fault(cause, "Install its package", code="missing", setting=kind))
    try:
        return (name.function if isinstance(name, Unpackaged) else _loaded(kind, name))(*arguments)
    except (Exception, SystemExit) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f" in {Path(place.filename).name}, line {place.lineno}"
        raised = f"{type(error).__name__}{'' if place.filename == __file__ else where}"
        cause = f"The {kind} {name} failed on {subject}, with {raised}: {error}"
        raise InputError(Fault(shortened(cause, 600), "Correct it", setting=kind)) from error


@cache
def _loaded(kind: Kind, name: str) -> Any:
    return installed(kind)[name][0].entry.load()


def _name_of(kind: Kind, function: Callable[..., Any]) -> str:
    """Its entry point's, if it has one. No package is imported to find that out."""
    for name, offers in installed(kind).items():
        entry = offers[0].entry
        if getattr(sys.modules.get(entry.module), entry.attr or "", None) is function:
            return name
    named = getattr(function, "__name__", type(function).__name__)
    unpackaged = Unpackaged(_plain(named) or kind)
    unpackaged.function = function
    return unpackaged


def _plain(name: str) -> str:
    """Fit for a file's name and an address. The paper's codes are in capitals, and these never."""
    return re.sub(r"[^\w.-]+", "-", name).strip("-").lower()
