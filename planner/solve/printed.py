"""The models as the paper prints them: the readable reference, and the baseline for speed.

They share no constraint with the fast method. The symmetry cuts (38) to (43) are left out because
they are not valid: the paper's own Table 2 breaks them.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

from planner.errors import Fault, InputError
from planner.model.schedule import HALVES, HALVES_OF, WEEKDAYS, Schedule, Session, half_days
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, Filling, Free, Item, pinned_sessions, points_of
from planner.solve.base.program import Program, total
from planner.solve.base.scip import optimise
from planner.solve.base.solution import IMPOSSIBLE, Solution, floored
from planner.solve.schedule.candidates import Selection, candidates_of, clashes
from planner.timetable.week import Week

MAX_VARIABLES = 2_000_000

#: For each session, the variables whose sum says that it is held.
Holding = Mapping[Session, Sequence[int]]


@dataclass
class PrintedModel:
    program: Program = field(default_factory=Program)
    #: x: a case goes in a session.
    books: dict[tuple[Session, Item], int] = field(default_factory=dict)
    #: y: a session is held.
    holds: dict[Session, int] = field(default_factory=dict)

    def assign(self, items: Sequence[Item], free: Free) -> None:
        """Book each of a discipline's cases once at most, within each session's free slots.

        This is (2) to (4), or (17) to (19) for the sessions that are held for certain.
        """
        if len(self.books) + len(items) * len(free) > MAX_VARIABLES:
            cause = f"The printed model would need over {MAX_VARIABLES:,} variables for this week"
            raise InputError(Fault(cause, "Use the fast formulation"))
        program = self.program
        for session, item in product(free, items):
            name = f"book[{item.rank},{session}]"
            self.books[session, item] = program.variable(name, gain=item.points)
        for session, slots in free.items():
            load: dict[int, float] = {self.books[session, item]: item.slots for item in items}
            if session in self.holds:
                program.row(f"capacity[{session}]", {**load, self.holds[session]: -slots}, most=0)
            else:
                program.row(f"capacity[{session}]", load, most=slots)
        for item in items:
            once = total(self.books[session, item] for session in free)
            least = 1 if item.case.must_do else -math.inf
            program.row(f"once[{item.case.discipline},{item.rank}]", once, least=least, most=1)

    def filling(self, values: Sequence[float]) -> Filling:
        filling: Filling = {}
        for (session, item), at in self.books.items():
            if values[at] > 0.5:
                filling.setdefault(session, []).append(item)
        return filling


def printed_model(week: Week, demands: Sequence[Demand], schedule: Schedule | None) -> PrintedModel:
    """Fill a given schedule, (17) to (20), or also choose one: (2) to (16), (36) and (37)."""
    model = PrintedModel()
    if schedule is None:
        model.holds = {s: model.program.variable(f"hold[{s}]") for s in _every_session(week)}
        _schedule_rules(model.program, week, demands, {s: [y] for s, y in model.holds.items()})
    for demand in demands:
        model.assign(demand.items, demand.free_slots(week, schedule or model.holds))
    return model


def solve_printed(
    week: Week, demands: Sequence[Demand], schedule: Schedule | None, budget: Budget
) -> tuple[Solution | None, float]:
    """The best solution found on SCIP's defaults, if any, and a bound."""
    model = printed_model(week, demands, schedule)
    result = optimise(model.program, budget, lean=False)
    bound: float = sum(item.points for demand in demands for item in demand.items)
    if (values := result.values) is None:
        return None, IMPOSSIBLE if result.proven else floored(min(bound, result.bound))
    bound = round(result.objective) if result.proven else floored(min(bound, result.bound))
    if schedule is None:
        schedule = frozenset(session for session, y in model.holds.items() if values[y] > 0.5)
    return Solution(schedule, model.filling(values), bound), bound


def replan_printed(
    demand: Demand, staying: Filling, free: Free, budget: Budget
) -> tuple[Filling, float]:
    """Solve (17) to (20) twice: for the most who stay in their session, and then for the value."""
    model = PrintedModel()
    model.assign(demand.items, free)
    stays = {model.books[session, item] for session, own in staying.items() for item in own}
    counting = model.program.copy()
    for at in model.books.values():
        counting.set_gain(at, at in stays)
    if (most := optimise(counting, budget.unlimited(), lean=False)).values is None:
        return {}, IMPOSSIBLE
    model.program.row("stay", total(sorted(stays)), least=round(most.objective))
    best = optimise(model.program, budget, lean=False)
    filling = model.filling(best.values or most.values)
    bound = floored(min(best.bound, sum(item.points for item in demand.items)))
    return filling, points_of(filling) if best.proven else bound


def printed_heuristic_schedule(week: Week, demands: Sequence[Demand], budget: Budget) -> Selection:
    """Give each session held a candidate, for the most points: (21) to (35).

    A session may take an empty candidate, or the reference itself might be ruled out.
    """
    program, pinned = Program(), pinned_sessions(week, demands)
    holding = {s: [program.variable(f"empty[{s}]")] for s in _every_session(week)}
    for demand in demands:
        code, candidates, placed = demand.discipline, candidates_of(week, demand), []
        for number, candidate in enumerate(candidates):
            own, sort = [], (candidate.kind, code)
            for session, variables in holding.items():
                if (session.kind, session.discipline) == sort and session not in pinned:
                    own.append(program.variable(f"take[{number},{session}]", gain=candidate.points))
                    variables.append(own[-1])
            program.row(f"once[{code},{number}]", total(own), most=1)  # (22)
            placed.append(own)
        for one, other in clashes(candidates):  # (32), (33)
            program.row(f"clash[{code},{one},{other}]", total(placed[one] + placed[other]), most=1)
    _schedule_rules(program, week, demands, holding)
    result = optimise(program, budget, lean=False)
    if (values := result.values) is None:
        return Selection(None, 0, result.proven)
    schedule = frozenset(s for s, own in holding.items() if any(values[y] > 0.5 for y in own))
    return Selection(schedule, round(result.objective), result.proven)


def _every_session(week: Week) -> list[Session]:
    return [Session(*place, code) for code in week.theatre.disciplines for place in week.offered]


def _schedule_rules(program: Program, week: Week, demands: Sequence[Demand], y: Holding) -> None:
    """Who may hold which room and when, and how far the schedule may be from the reference.

    These are (5) to (13), (16), (36) and (37). The heuristic repeats them as (23) to (31) and (35).
    """

    def held(sessions: Iterable[Session], *, in_half_days: bool = False) -> dict[int, float]:
        return {
            variable: len(HALVES_OF[session.kind]) if in_half_days else 1
            for session in sessions
            for variable in y.get(session, ())
        }

    of_discipline, in_room, at_time = (defaultdict[object, list[Session]](list) for _ in range(3))
    for session in y:
        of_discipline[session.discipline].append(session)
        in_room[session.room_day].append(session)
        for half in HALVES_OF[session.kind]:
            at_time[session.day, half].append(session)

    for code, (least, most) in week.half_days.items():
        share = held(of_discipline[code], in_half_days=True)
        program.row(f"min_half_days[{code}]", share, least=least)  # (5)
        program.row(f"max_half_days[{code}]", share, most=most)  # (6)
        barred = (s for s in of_discipline[code] if s.room not in week.rooms_for[code])
        program.row(f"barred[{code}]", held(barred), most=0)  # (13)
    for day, room in product(week.theatre.day_numbers, week.theatre.rooms):
        place, here = f"{WEEKDAYS[day]},{room}", in_room[day, room]
        program.row(f"room[{place}]", held(here, in_half_days=True), most=2)  # (7)
        for half in HALVES:
            of_half = held(session for session in here if session.kind == half)
            program.row(f"room[{place},{half}]", of_half, most=1)  # (8)
        for code in week.theatre.disciplines if (day, room, "full-day") in week.offered else ():
            halves = held(Session(day, room, half, code) for half in HALVES)
            program.row(f"whole_day[{code},{place}]", halves, most=1)  # (37)
    for (code, day, half), (least, most) in week.at_once.items():
        name = f"{code},{WEEKDAYS[day]},{half}"
        rooms = held(s for s in at_time[day, half] if s.discipline == code)
        program.row(f"reserved[{name}]", rooms, least=least)  # (9), (10)
        program.row(f"parallel[{name}]", rooms, most=most)  # (11), (12)
    for (day, half), most in week.rooms_in_use.items():
        in_use = held(at_time[day, half])
        program.row(f"free_rooms[{WEEKDAYS[day]},{half}]", in_use, most=most)  # (36)
    for session in sorted(pinned_sessions(week, demands)):
        program.row(f"pinned[{session}]", held([session]), least=1)

    if week.policy.max_distance is not None and week.reference is not None:  # (16)
        kept = defaultdict[int, float](float)
        for day, room, half, code in sorted(half_days(week.reference)):
            whole = Session(day, room, "full-day", code)
            credited = whole in week.reference or week.policy.family == "R"
            for variable in held([Session(day, room, half, code), *([whole] if credited else [])]):
                kept[variable] += 1
        assigned = len(set(half_days(week.reference)))
        program.row("distance", kept, least=assigned - week.policy.max_distance)
