"""The real date, in a hospital's time zone. All of it comes from `now`, which tests replace."""

import datetime as dt
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from planner.wording import nearest


def now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


def today(time_zone: str | None = None) -> dt.date:
    """By default in the machine's zone."""
    return now().astimezone(ZoneInfo(time_zone) if time_zone else None).date()


@cache
def time_zones() -> tuple[str, ...]:
    """Less `localtime`, which some systems have for their own."""
    return tuple(sorted(available_timezones() - {"localtime"}))


def nearest_zone(name: str) -> str | None:
    """A city alone finds its zone too."""
    zones = {zone.rpartition("/")[2]: zone for zone in time_zones()}
    zones |= {zone: zone for zone in time_zones()}
    return zones.get(nearest(name, zones) or "")
