"""Advice that the workers test. All of it is read back from its stored campaign."""

from typing import Any, NamedTuple

import pandas as pd
from sqlalchemy import Engine, text

from planner.errors import Fault
from planner.simulation.campaign import Campaign
from planner.store.campaigns import UnknownCampaignError, list_campaigns, read_campaign, submit
from planner.store.status import Progress, progress
from planner.workflows.advice.advice import Advice, advice_from
from planner.workflows.advice.evidence import OPERATION, Evidence
from planner.workflows.advice.proposing import next_name, propose, propose_again

#: As `evidence.operations_in`.
_OPERATIONS = f"""
    SELECT {", ".join(OPERATION)} FROM weekly_plans WHERE campaign = :campaign AND NOT cancelled"""


class Testing(NamedTuple):
    """The campaign that has yet to finish, or that failed or was cancelled."""

    name: str
    progress: Progress


def start_advice(engine: Engine, campaign: Campaign, **asked: Any) -> str:
    """Queue the test of the advice, and give its name. The same question again resumes it."""
    submit(engine, test := propose(campaign, **asked))
    stored, name = {own.name for own in list_campaigns(engine)}, test.name
    while (name := next_name(name)) in stored:
        submit(engine, read_campaign(engine, name))
    return test.name


def read_advice(engine: Engine, name: str) -> Advice | Testing:
    """Where a test has left patients overdue, this queues the next attempt, and follows that."""
    stored = {own.name for own in list_campaigns(engine)}
    while next_name(name) in stored:
        name = next_name(name)
    test = read_campaign(engine, name)
    if test.proposal is None:
        raise UnknownCampaignError(
            Fault(f"The campaign {name!r} tests no advice", "Read its report")
        )
    if (now := progress(engine, name)).state != "done":
        return Testing(name, now)
    with engine.connect() as db:
        evidence = Evidence(test, pd.read_sql(text(_OPERATIONS), db, params={"campaign": name}))
    if not evidence.calls_for_another():
        return advice_from(evidence)
    submit(engine, again := propose_again(test, evidence.left_overdue()))
    return Testing(again.name, progress(engine, again.name))
