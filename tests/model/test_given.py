"""Cases that a notebook builds from a DataFrame."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from planner import Case, InputError, Pin, load_theatre, plan_week
from tests.theatres import MONDAY, case, on, theatre


def test_timestamps_text_dates_and_nan_are_taken():
    raw = Case(
        "x1", "X", np.int64(60), "C", pd.Timestamp(on(-9)), str(on(81)), np.nan, pd.NaT, np.nan,
        Pin(pd.Timestamp(MONDAY), 1, np.nan), np.nan, pd.NA, np.nan, None, 0.0,
    )  # fmt: skip
    plan = plan_week(theatre(), [case("x0", 1, 0), raw], MONDAY)
    assert plan.sessions[0].cases[0] == case("x1", 1, 9, pin=Pin(MONDAY, "1"))
    assert type(plan.sessions[0].cases[0].entered_on) is dt.date


def test_a_spread_of_nan_is_not_given_and_so_passes_no_risk_limit():
    made = theatre(disciplines={"X": {"spread": 0.5}}, schedule={"1": ["X"]})
    cases = [case("x0", 1, 1, spread=0.0), case("x1", 7, 50, spread=float("nan"))]
    assert plan_week(made, cases, MONDAY, max_overrun_risk=0.05).waiting[0].case_id == "x1"


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("pin", Pin(MONDAY, "1", "am")),
        ("pin", Pin("soon")),
        ("pin", "Monday"),
        ("due_on", "11/01/2027"),
        ("entered_on", pd.NaT),
        ("duration_minutes", "long"),
        ("must_do", "no"),
        ("nights", 1.5),
        ("spread", -1.0),
    ],
)
def test_a_value_that_cannot_be_used_is_named(field, value):
    with pytest.raises(InputError) as raised:
        plan_week(theatre(), [replace(case("x1", 1, 1), **{field: value})], MONDAY)
    assert [(fault.setting, fault.case_id) for fault in raised.value.faults] == [(field, "x1")]


def test_a_date_of_none_is_named_also_after_a_sound_case():
    with pytest.raises(InputError, match="x2 has the due_on None"):
        plan_week(theatre(), [case("x1", 1, 1), replace(case("x2", 1, 1), due_on=None)], MONDAY)


@pytest.mark.parametrize("table", ["closed", "hours"])
def test_an_empty_list_of_rooms_is_refused(table):
    keys = theatre().model_dump() | {"calendar": {table: [{"date": MONDAY, "rooms": []}]}}
    with pytest.raises(InputError, match="the list is empty"):
        load_theatre(keys)
