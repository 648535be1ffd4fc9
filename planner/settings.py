"""The base of everything that users write: in TOML, in a form or on the command line."""

import datetime as dt
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Count = Annotated[int, Field(ge=0, le=100_000)]
Date = Annotated[dt.date, Field(ge=dt.date(1970, 1, 1), lt=dt.date(2200, 1, 1))]


class Settings(BaseModel):
    """Frozen, and refusing unknown keys, so that a typo never passes as a default."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )


def option(help: str, default: Any = None, **limits: Any) -> Any:
    """A field whose `help` is shown by `--help` and in the HTTP API's reference."""
    return Field(default, description=help, **limits)
