"""Schemathesis on our own OpenAPI. THEATRE_TEST_EXAMPLES=500 makes a long run of it."""

import os

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, reject, seed, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from planner.files.campaign import load_campaign
from planner.store.database import open_database
from tests.store.filling import fill
from tests.web.serving import TOKEN, WEEK, clinic_list

EXAMPLES = int(os.environ.get("THEATRE_TEST_EXAMPLES", 12))
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


@pytest.fixture(scope="module")
def operations(locked):
    """This server has no worker, so the campaigns that chance submits cost nothing."""
    engine = open_database(None, locked.folder / "results")
    chosen = {"policies": ["F_H"], "objectives": ["f2"], "scenarios": ["base"]}
    fill(engine, load_campaign(name="stored", weeks=1, **chosen))
    engine.dispose()
    schema = schemathesis.openapi.from_dict(locked.api.get("/openapi.json").json())
    return [operation.ok() for operation in schema.get_all_operations()]


@st.composite
def requests(draw, operation, mode):
    """Schemathesis cannot check some of its own mutations against a file, and then makes none."""
    try:
        return draw(operation.as_strategy(mode))
    except ValueError as error:
        if "Unsupported type: 'Binary'" not in str(error):
            raise
    return reject()


def past_the_door(case):
    """Chance finds no stored name and no readable list, and would only ever be refused."""
    if "name" in (case.path_parameters or {}) and case.method.upper() != "DELETE":
        case.path_parameters["name"] = "stored"
    if isinstance(case.body, dict):
        files = ("theatre", "reference", "replan", "campaign", "additions", "replay")
        case.body = {key: value for key, value in case.body.items() if key not in files}
        case.body |= {"list": clinic_list().encode()}
        case.body |= {"week": WEEK} if case.path.endswith("/plans") else {}


@pytest.mark.parametrize("mode", schemathesis.GenerationMode)
def test_no_request_causes_a_server_error(locked, operations, mode):
    statuses = set()
    for operation in operations:

        @seed(7)
        @settings(
            max_examples=EXAMPLES,
            deadline=None,
            database=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(requests(operation, mode), st.booleans())
        def call(case, helped):
            if helped:
                past_the_door(case)
            headers = {"Authorization": f"Bearer {TOKEN}"}
            answer = case.call_and_validate(locked.url, headers=headers, checks=CHECKS)
            statuses.add(answer.status_code)

        if mode.is_positive or operation.query or operation.body:
            call()
    assert {404, 422} <= statuses
    assert mode.is_negative or {200, 201} <= statuses
    assert "Internal error" not in locked.log.read_text()
