"""Turn the planner's options into flags, and name them as flags in its messages."""

import datetime as dt
import functools
import inspect
import shlex
import sys
from collections.abc import Callable, Iterable
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from planner.model.scores import OFFERED, Objective
from planner.settings import Date
from planner.wording import Option, worded

Command = Callable[..., None]


def _date(text: str) -> dt.date:
    try:
        date = dt.date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2027-01-11.") from None
    if not 1970 <= date.year < 2200:
        raise typer.BadParameter(f"The year {date.year} is not from 1970 to 2199.")
    return date


def date_option(name: str, text: str) -> Any:
    return typer.Option(name, parser=_date, metavar="DATE", help=text)


def with_flags(argument: str, model: type[BaseModel], *only: str) -> Callable[[Command], Command]:
    """Give a command a flag for each field. Its `argument` gets a dict of those that were used.

    The command must take a `context`, which knows a flag that was given from one that was not.
    """
    fields = {name: model.model_fields[name] for name in only or model.model_fields}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            values, source = (
                {n: given.pop(n) for n in fields},
                given["context"].get_parameter_source,
            )
            command(
                **given, **{argument: {n: values[n] for n in fields if source(n).name != "DEFAULT"}}
            )

        own = inspect.signature(command).parameters.values()
        flags = [*(p for p in own if p.name != argument), *map(_flag, fields, fields.values())]
        vars(run)["__signature__"] = inspect.Signature(flags)
        run.__annotations__ = {flag.name: flag.annotation for flag in flags}
        return run

    return decorate


def _flag(name: str, field: FieldInfo) -> inspect.Parameter:
    flag, text = flag_for(Option(name)), field.description or ""
    kind: Any = field.annotation
    if get_origin(kind) is tuple:
        kind, text = list[str], f"{text} Repeatable."
    if Objective in get_args(kind):
        kind = Literal[OFFERED]
    option = typer.Option(flag, help=text)
    if Date in get_args(kind):
        kind, option = dt.date, date_option(flag, text)
    typed, default = Annotated[kind | None, option], None if field.default == () else field.default
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=typed
    )


def flag_for(option: Option) -> str:
    name, value = option.as_field()
    return shlex.join(filter(None, [f"--{name.replace('_', '-')}", value]))


def tell(notes: Iterable[str]) -> None:
    for note in notes:
        print(worded(note, flag_for), file=sys.stderr)
