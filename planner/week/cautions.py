"""What a reader should know about a plan that keeps every rule."""

from collections import Counter
from collections.abc import Iterator

from planner.model import plugins
from planner.model.scores import plugins_in
from planner.week.plan import Plan
from planner.wording import Option, Sentence, some


def cautions(plan: Plan) -> Iterator[str]:
    yield from _urgent_behind_routine(plan)
    yield from _lapsed_promises(plan)
    yield from _packages(plan)


def _packages(plan: Plan) -> Iterator[str]:
    for kind, name in plugins_in([plan.policy], [plan.objective]):
        if package := plugins.package_of(kind, name):
            yield f"The {kind} {name} is from {package}."


def _urgent_behind_routine(plan: Plan) -> Iterator[str]:
    """The paper's objectives let a long-overdue routine case outscore an urgent one that is due."""
    week, scores = plan.rules, plan.scores
    if plan.objective == "urgent-first":
        return
    # By discipline and class, the most slots that less urgent cases hold in any one session.
    behind = Counter[tuple[str, str]]()
    limits = {name: own.max_wait_days for name, own in week.theatre.priorities.items()}
    longest, horizon = max(limits.values()), scores.horizon
    due = [c for c in plan.waiting if c.due_on <= horizon and limits[c.priority] < longest]
    pressed = {case.discipline for case in due}
    for planned in (own for own in plan.sessions if not week.is_past(own.session)):
        if planned.session.discipline not in pressed:
            continue
        held = dict.fromkeys(limits, 0)
        for case in planned.cases:
            held[case.priority] += 0 if week.is_promised(case) else week.theatre.slots(case)
        for name, limit in limits.items():
            slots = sum(own for other, own in held.items() if limits[other] > limit)
            key = planned.session.discipline, name
            behind[key] = max(behind[key], slots and slots + planned.capacity - planned.used)
    due = [
        case
        for case in due
        if (displaced := behind[case.discipline, case.priority])
        and week.theatre.slots(case) <= displaced
    ]
    passed = Counter(case.priority for case in plan.bookable(due))
    if passed:
        counts = " and ".join(f"{passed[n]:,} of class {n}" for n in limits if passed[n])
        yield Sentence(
            f"Urgent patients wait behind routine ones: {counts} are due by {scores.horizon} and "
            f"not booked, while {plan.objective} gives their time to less urgent classes. Use ",
            Option("objective", "urgent-first"),
            " to put them first.",
        )


def _lapsed_promises(plan: Plan) -> Iterator[str]:
    week = plan.rules
    coming = (own for own in plan.sessions if not week.is_past(own.session))
    cases = (*plan.waiting, *(case for own in coming for case in own.cases))
    if lapsed := sorted(
        f"{case.case_id} ({case.pin.on})" for case in cases if case.pin and case.pin.on < week.today
    ):
        yield (
            f"The promised date has passed for case {some(lapsed)}, so it no longer binds. Check "
            "that the operation has not already been done."
        )
