"""The base of everything that users write in TOML."""

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """Frozen, and refusing unknown keys, so that a typo never passes as a default."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )
