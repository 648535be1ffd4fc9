import pytest

from planner.errors import InputError
from planner.model.policy import Policy


@pytest.mark.parametrize(
    ("typed", "code"),
    [("uee", "UEE"), ("f-h", "F_H"), ("che-4-2", "CHE|4-2"), (" RHH|13-0 ", "RHH|13-0")],
)
def test_codes_print_as_in_the_paper(typed, code):
    assert str(Policy.parse(typed)) == code


@pytest.mark.parametrize("typed", ["", "CEE", "UEH", "CEE|0-1", "UEE|1-1", "CEE|1--1"])
def test_other_codes_are_refused(typed):
    with pytest.raises(InputError, match="is not a policy"):
        Policy.parse(typed)


def test_the_schedule_changes_in_the_first_week_of_a_block():
    weeks = [str(Policy.parse("CHH|3-2").in_week(number)) for number in range(1, 6)]
    assert weeks == ["CHH|3-2", "F_H", "F_H", "CHH|3-2", "F_H"]
