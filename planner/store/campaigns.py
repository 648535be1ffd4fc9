"""Submit, find, cancel, retry and delete campaigns."""

import datetime as dt
import logging
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from pydantic import ValidationError
from sqlalchemy import Connection, Engine, Row, insert
from sqlmodel import Session

from planner.errors import Fault, InputError
from planner.model.plugins import GROUPS
from planner.model.policy import Policy
from planner.model.scores import objective_named, plugins_in
from planner.simulation.campaign import Campaign, Trajectory
from planner.store.effort import effort
from planner.store.engine import execute, shown, transaction
from planner.store.provenance import FOR_THE_REPORT, Versions, differences, input_hash, installed
from planner.store.scrubbing import scrub
from planner.store.status import trajectory_statuses
from planner.store.tables import CampaignRecord, TrajectoryRecord
from planner.wording import Option, Sentence

log = logging.getLogger(__name__)

_OF_CAMPAIGN = "campaign_id = (SELECT id FROM campaigns WHERE name = :name)"
_BY_NAME = "SELECT name, settings, planner_version FROM campaigns WHERE name = :name"
_ANOTHER_NAME = Sentence("Give it another ", Option("name"), ", or delete the stored one")
# By the text, and never by the name, which may be deleted and given to other settings.
_parsed = lru_cache(maxsize=2)(Campaign.from_json)


class UnknownCampaignError(InputError):
    """No stored campaign has that name."""


class NameTakenError(InputError):
    """A stored campaign has that name, and cannot be carried on as this one."""


class StoredCampaign(NamedTuple):
    name: str
    weeks: int
    seed: int
    input_hash: str
    planner_version: str
    solver_version: str
    created_at: dt.datetime


def list_campaigns(engine: Engine) -> list[StoredCampaign]:
    """Newest first."""
    columns = ", ".join(StoredCampaign._fields)
    rows = execute(engine, f"SELECT {columns} FROM campaigns ORDER BY id DESC")
    return [
        StoredCampaign._make([*row[:-1], dt.datetime.fromtimestamp(int(row[-1]), dt.UTC)])
        for row in rows
    ]


def find_campaign(engine: Engine, name: str | None = None) -> StoredCampaign:
    """The campaign of that name, or without a name the newest."""
    stored = list_campaigns(engine)
    for campaign in stored:
        if name in (None, campaign.name):
            return campaign
    if not stored:
        cause = f"The database {shown(engine)} holds no campaign"
        raise UnknownCampaignError(Fault(cause, "Start one with `theatre run`"))
    names = ", ".join(campaign.name for campaign in stored[:20])
    raise UnknownCampaignError(Fault(f"No campaign is named {name!r}", f"Choose from {names}"))


def read_campaign(engine: Engine, name: str | None = None) -> Campaign:
    """The settings, theatre and list as they were submitted. Without a name, the newest's."""
    rows: Sequence[Row[Any]] = []
    # It may be deleted between the two statements, which the next round then reports.
    while not rows:
        rows = execute(engine, _BY_NAME, name=find_campaign(engine, name).name)
    return _as_submitted(rows[0])


def submit(engine: Engine, campaign: Campaign) -> bool:
    """Queue the campaign, and say whether it is new. A stored one is carried on, as by `retry`."""
    if faults := list(_unpackaged(campaign)):
        raise InputError(*faults)
    settings, versions = campaign.to_json(), installed()
    if "\\u0000" in settings.replace("\\\\", ""):
        cause = "A name or id in the campaign holds a NUL character, which SQL cannot store"
        raise InputError(Fault(cause, "Remove it"))
    with transaction(engine) as db:
        stored = execute(db, _BY_NAME, name=campaign.name)
        if not stored:
            _add(db, campaign, settings, versions)
            return True
        _carry_on(db, _as_submitted(stored[0]), campaign)
        _check_versions(db, campaign.name, versions)
        _requeue(db, campaign.name)
        return False


def cancel(engine: Engine, name: str, only: Mapping[str, Any] | None = None) -> int:
    """Stop the unfinished trajectories, and count them. Their stored weeks stay.

    `only` picks some of them by policy, objective, scenario or replication; None matches any.
    """
    find_campaign(engine, name)
    only = {key: only[key] for key in Trajectory._fields if only and only.get(key) is not None}
    only = as_stored(engine, name, only)
    if only and not any(
        only.items() <= status._asdict().items() for status in trajectory_statuses(engine, name)
    ):
        asked = ", ".join(f"{key} {value!r}" for key, value in only.items())
        raise InputError(
            Fault(f"{name!r} has no trajectory with {asked}", "Choose one that it has")
        )
    chosen = "".join(f" AND {key} = :{key}" for key in only)
    sql = f"""
        UPDATE trajectories SET state = 'cancelled', token = NULL, published_at = NULL,
            attempts = CASE WHEN state = 'running' THEN attempts - 1 ELSE attempts END
        WHERE {_OF_CAMPAIGN}{chosen} AND state IN ('queued', 'running') RETURNING id"""
    return len(execute(engine, sql, name=name, **only))


def as_stored(engine: Engine, name: str, only: Mapping[str, Any]) -> dict[str, Any]:
    """A choice of trajectories, with its policy and objective spelt as the campaign has them."""
    spelt = dict(only)
    for key in only.keys() & {"policy", "objective"}:
        sql = f"SELECT 1 FROM trajectories WHERE {_OF_CAMPAIGN} AND {key} = :given LIMIT 1"
        # One that the campaign has need not be installed here.
        if "\0" in (given := only[key]) or not execute(engine, sql, name=name, given=given):
            spelt[key] = Policy.parse(given).code if key == "policy" else objective_named(given)
    return spelt


def delete(engine: Engine, name: str) -> str:
    """Remove the campaign with its list and every week. Its workers stop, as after a cancel.

    Gives the warning of `scrub`, if there is one.
    """
    find_campaign(engine, name)
    with transaction(engine) as db:
        execute(db, "DELETE FROM campaigns WHERE name = :name", name=name)
    _parsed.cache_clear()
    return scrub(engine, name)


def retry(engine: Engine, name: str) -> int:
    """Queue the failed and cancelled trajectories again, with all their attempts; count them."""
    find_campaign(engine, name)
    with transaction(engine) as db:
        return _requeue(db, name)


def take_over(engine: Engine, name: str, started: Versions) -> None:
    """Make an earlier release's campaign this one's, so that no older worker takes its jobs."""
    sql = """
        UPDATE campaigns SET planner_version = :planner, solver_version = :solver,
            carried_on_from = COALESCE(carried_on_from, :versions)
        WHERE name = :name AND planner_version = :started"""
    values = {"name": name, "started": started.planner, "versions": str(started)}
    execute(engine, sql, **values, **installed()._asdict())


def _unpackaged(campaign: Campaign) -> Iterator[Fault]:
    for kind, name in plugins_in(campaign.policies, campaign.objectives):
        if not campaign.package(kind, name):
            cause = f"The {kind} {name} is a function of this process, and no code goes to a worker"
            remedy = (
                f"Make it an entry point of the group {GROUPS[kind]} and install its package "
                "beside each worker, or use planner.simulate"
            )
            yield Fault(cause, remedy, setting=kind)


def _as_submitted(row: Row[Any]) -> Campaign:
    """A later release may add a setting without changing the schema."""
    try:
        return _parsed(row.settings)
    except ValidationError:
        cause = (
            f"The campaign {row.name!r} was stored by theatre-planner {row.planner_version}, "
            f"with settings that {installed().planner} cannot read"
        )
        raise InputError(Fault(cause, "Upgrade theatre-planner. Nothing was changed")) from None


def _add(db: Connection, campaign: Campaign, settings: str, versions: Versions) -> None:
    record = CampaignRecord(
        name=campaign.name,
        weeks=campaign.weeks,
        seed=campaign.seed,
        input_hash=input_hash(campaign),
        planner_version=versions.planner,
        solver_version=versions.solver,
        created_at=execute(db, "SELECT {now}")[0][0],
        settings=settings,
    )
    with Session(db, join_transaction_mode="rollback_only") as adding:
        adding.add(record)
        adding.flush()
        campaign_id = record.id
        adding.commit()
    trajectories = campaign.trajectories()
    # A replication at a time, so that the first one shows what the others will take.
    in_turn = sorted(trajectories, key=lambda t: (t.replication, -effort(t.policy)))
    turns = {trajectory: turn for turn, trajectory in enumerate(in_turn, _next_turn(db))}
    rows = [{**t._asdict(), "campaign_id": campaign_id, "turn": turns[t]} for t in trajectories]
    db.execute(insert(TrajectoryRecord), rows)


def _next_turn(db: Connection) -> int:
    """Newcomers count from the head of the queue, so campaigns take turns with each other."""
    return execute(db, "SELECT MIN(turn) FROM trajectories WHERE state = 'queued'")[0][0] or 0


def _carry_on(db: Connection, stored: Campaign, given: Campaign) -> None:
    if found := differences(stored, given):
        cause = f"The campaign {given.name!r} is stored with other settings: {'; '.join(found)}"
        raise NameTakenError(Fault(cause, _ANOTHER_NAME))
    renewed = stored.model_copy(update={key: getattr(given, key) for key in FOR_THE_REPORT})
    if renewed != stored:
        sql = "UPDATE campaigns SET settings = :settings WHERE name = :name"
        execute(db, sql, settings=renewed.to_json(), name=given.name)


def _check_versions(db: Connection, name: str, versions: Versions) -> None:
    sql = """
        SELECT planner_version, solver_version FROM campaigns c WHERE name = :name AND EXISTS
            (SELECT 1 FROM trajectories WHERE campaign_id = c.id AND state <> 'done')"""
    for row in execute(db, sql, name=name):
        started = Versions._make(row)
        if not (versions.compatible_with(started) or versions.supersedes(started)):
            cause = f"The campaign {name!r} was started by {started}, and this is {versions}"
            remedy = "Finish it with that version, or `theatre delete` it and start it again"
            raise NameTakenError(Fault(cause, remedy))


def _requeue(db: Connection, name: str) -> int:
    stopped = f"{_OF_CAMPAIGN} AND state IN ('failed', 'cancelled')"
    first = execute(db, f"SELECT MIN(turn) FROM trajectories WHERE {stopped}", name=name)[0][0]
    if first is None:
        return 0
    sql = f"""
        UPDATE trajectories SET state = 'queued', attempts = 0, error = NULL, turn = turn + :shift
        WHERE {stopped} RETURNING id"""
    return len(execute(db, sql, name=name, shift=_next_turn(db) - first))
