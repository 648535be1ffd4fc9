"""What goes into the store comes out of the views, the same on both databases."""

import datetime as dt
import math
from dataclasses import replace

import numpy as np
import pytest
from sqlalchemy.exc import DBAPIError

from planner.errors import InputError
from planner.simulation.campaign import Trajectory
from planner.simulation.rows import (
    BookingRow,
    IndicatorRow,
    ListRow,
    LoadRow,
    ResourceRow,
    SessionRow,
)
from planner.simulation.step import start
from planner.store import jobs
from planner.store.campaigns import submit
from planner.store.engine import execute
from planner.store.reading import select_rows
from planner.store.status import progress
from planner.store.views import read_view
from planner.store.weeks import operated, store_week
from tests.simulation import clinic
from tests.store.filling import fill, jobs_of, stored_rows, with_a_ward

ROWS = {
    "weekly_plans": BookingRow,
    "master_schedules": SessionRow,
    "weekly_indicators": IndicatorRow,
    "waiting_lists": ListRow,
    "weekly_loads": LoadRow,
    "weekly_resources": ResourceRow,
}
ODD_IDS = ["00017", "'); DROP TABLE bookings; --", '<b>=1+1 "\\u0000" \\', "Ægir\t😀 %s :id {now}"]
CAMPAIGN = clinic.campaign(
    policies=["F_H", "UEE"],
    seed=2**63 - 1,
    scenarios={"it's {odd} 100%": {"spread": 0.4, "overtime_limit_minutes": 0}},
    theatre=with_a_ward().theatre,
    cases=[*with_a_ward().cases, *(clinic.case(i, minutes=59.1, waited=99) for i in ODD_IDS)],
)


def first_week(engine):
    submit(engine, CAMPAIGN)
    held = jobs.claim(engine, jobs_of(engine, CAMPAIGN)[0], "test", 1, 60)
    return held, clinic.results_of(CAMPAIGN)[0]


def test_the_views_hold_exactly_the_simulations_rows(engine):
    expected = {view: [] for view in ROWS}
    for key in CAMPAIGN.trajectories():
        parts = [("waiting_lists", start(CAMPAIGN, key).lists())]
        for week in clinic.results_of(CAMPAIGN, key):
            rows = week.bookings(), week.sessions(), [week.indicators], week.lists, week.loads
            parts += zip(ROWS, (*rows, week.resources), strict=True)
        for view, rows in parts:
            expected[view] += [{"campaign": "clinic"} | key._asdict() | r._asdict() for r in rows]
    for row in expected["weekly_indicators"]:
        del row["seconds"], row["cpu_seconds"]
    fill(engine, CAMPAIGN)
    assert stored_rows(engine, "clinic") == expected
    assert set(ODD_IDS) <= {row["case_id"] for row in expected["weekly_plans"]}

    for view, row_type in ROWS.items():
        with select_rows(engine, f"SELECT * FROM {view}") as (names, rows):
            assert names == ["campaign", *Trajectory._fields, *row_type._fields]
            paged = [row.values() for row in read_view(engine, view, {}).rows]
            assert sorted(map(as_text, rows)) == sorted(map(as_text, paged))


def as_text(row):
    """SQLite has no dates or booleans of its own."""
    return [str(int(value) if isinstance(value, bool) else value) for value in row]


def test_a_cancelled_case_does_not_count_as_operated_on(engine):
    held, week = first_week(engine)
    booked = [booking.case_id for booking in week.bookings()]
    store_week(engine, held, replace(week, cancelled=frozenset(booked[:2])), {}, 0.0)
    assert sorted(operated(engine, held.job.id)) == sorted(booked[2:])


def test_a_week_is_stored_once_and_in_order(engine):
    held, week = first_week(engine)
    assert not store_week(engine, held, clinic.results_of(CAMPAIGN)[1], {}, 0.0)
    assert store_week(engine, held, week, {}, 0.0)
    assert not store_week(engine, held, week, {}, 0.0)
    assert read_view(engine, "weekly_plans", {}).total == len(week.bookings())


def test_a_week_whose_last_row_is_refused_leaves_nothing(engine):
    held, week = first_week(engine)
    spoilt = replace(week, loads=(*week.loads, week.loads[0]._replace(discipline=None)))
    with pytest.raises(DBAPIError):
        store_week(engine, held, spoilt, {}, 0.0)
    assert not any(stored_rows(engine, "clinic").values())
    assert progress(engine, "clinic").weeks_done == 0
    assert store_week(engine, held, week, {}, 0.0)


def test_numpy_integers_and_numbers_that_are_not_finite_are_made_plain(engine):
    held, week = first_week(engine)
    odd = week.indicators._replace(cases=np.int64(7), bound=math.inf, mean_wait=math.nan)
    store_week(engine, held, replace(week, indicators=odd), {}, 0.0)
    (row,) = execute(engine, "SELECT cases + 1, bound, mean_wait FROM weekly_indicators")
    assert tuple(row) == (8, None, None)


def test_text_that_looks_like_the_notation_for_rows_comes_back_as_it_was(engine):
    held, week = first_week(engine)
    names = ["", " ", "NULL", "a,b", "(a)", "{a}", '""', "\\", "a\n", " a"]
    loads = tuple(week.loads[0]._replace(discipline=name) for name in names)
    store_week(engine, held, replace(week, loads=loads), {}, 0.0)
    assert [row["discipline"] for row in read_view(engine, "weekly_loads", {}).rows] == names


def test_a_view_is_filtered_and_paged(engine):
    fill(engine, CAMPAIGN)
    fill(engine, clinic.campaign(name="other"))
    every = stored_rows(engine, "clinic")["weekly_plans"]
    day = dt.date(2027, 1, 18)
    wanted = [row for row in every if (row["policy"], row["operated_on"]) == ("UEE", day)]
    where = {"campaign": "clinic", "policy": "UEE", "operated_on": day, "room": None}
    assert len(wanted) > 3
    assert read_view(engine, "weekly_plans", where, limit=2, offset=1) == (wanted[1:3], len(wanted))
    for where in ({"week": 10**30}, {"case_id": "\0"}, {"room": "\ud800"}):
        assert read_view(engine, "weekly_plans", where, offset=10**30) == ([], 0)
    with pytest.raises(InputError, match="no column 'token'"):
        read_view(engine, "weekly_plans", {"token": "x"})
    with pytest.raises(InputError, match="no view 'campaigns'"):
        read_view(engine, "campaigns", {})
