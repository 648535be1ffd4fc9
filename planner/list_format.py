"""How a hospital's export spells its waiting list: the `[list]` table of a theatre file."""

from planner.settings import Settings


class ListFormat(Settings):
    columns: dict[str, str] = {}
