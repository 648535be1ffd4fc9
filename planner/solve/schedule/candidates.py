"""The heuristic master schedule of section 3.5.1: candidate sessions, and the choice among them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from planner.model.schedule import HALVES, HALVES_OF, KINDS, Kind, Schedule
from planner.solve.base.budget import Budget
from planner.solve.base.demand import Demand, Item, pinned_sessions
from planner.solve.base.program import Program, total
from planner.solve.base.tree import optimise_small
from planner.solve.packing.first_fit import first_fit
from planner.solve.schedule.layout import lay_out
from planner.solve.schedule.rooms import room_models
from planner.timetable.week import Week


class Candidate(NamedTuple):
    kind: Kind
    items: list[Item]

    @property
    def points(self) -> int:
        return sum(item.points for item in self.items)


def candidates_of(week: Week, demand: Demand) -> list[Candidate]:
    """Step (i): first fit into mornings and afternoons in turn, and afresh into full days.

    Empty candidates are left out, since any session may stay empty.
    """
    theatre, code = week.theatre, demand.discipline
    parallel = theatre.disciplines[code].max_parallel
    parallel = len(theatre.rooms) if parallel is None else parallel
    most = min(2 * parallel * len(theatre.days), week.half_days[code].most)
    given = demand.free_slots(week, demand.pinned).values()
    served = {item.rank for items in first_fit(demand.items, list(given)) for item in items}
    waiting = [item for item in demand.items if item.rank not in served]
    halves: list[Kind] = [HALVES[at % 2] for at in range(most)]
    days: list[Kind] = ["full-day"] * (most // 2)
    found: list[Candidate] = []
    for series in (halves, days):
        kinds = [kind for kind in series if kind in theatre.sessions]
        sizes = [
            theatre.capacity(theatre.sessions[k]) - week.held_back.get((code, k), 0) for k in kinds
        ]
        found += map(Candidate, kinds, first_fit(waiting, sizes))
    return [candidate for candidate in found if candidate.items]


def clashes(candidates: Sequence[Candidate]) -> list[tuple[int, int]]:
    """The pairs of candidates that share a case: the paper's list L."""
    holders: defaultdict[int, list[int]] = defaultdict(list)
    for at, candidate in enumerate(candidates):
        for item in candidate.items:
            holders[item.rank].append(at)
    return sorted({(pair[0], pair[1]) for pair in holders.values() if len(pair) == 2})


class Selection(NamedTuple):
    """The heuristic's schedule, its candidates' points, and whether their choice was proven."""

    schedule: Schedule | None
    points: int
    proven: bool


def heuristic_schedule(week: Week, demands: Sequence[Demand], budget: Budget) -> Selection:
    """Steps (ii) and (iii): the most valuable candidates that a schedule can hold, (21) to (35)."""
    pinned = pinned_sessions(week, demands)
    offers = {demand.discipline: candidates_of(week, demand) for demand in demands}
    before = Counter((s.discipline, s.kind) for s in (week.reference or frozenset()) - pinned)
    for rooms in room_models(week, pinned):
        program, counts, picks = rooms.program.copy(), {}, dict[int, Candidate]()
        held, step = rooms.free_by(lambda session: session.kind), rooms.growth_cost
        for code, candidates in offers.items():
            own = _candidate_variables(program, code, candidates)
            picks.update(zip(own, candidates, strict=True))
            for kind in KINDS:
                name = f"{code},{kind}"
                taken = counts[code, kind] = total(at for at in own if picks[at].kind == kind)
                program.row(f"held[{name}]", taken | total(held[code, kind], -1), most=0)
                if len(taken) > before[code, kind]:
                    cost = step * (1 + 2 * len(HALVES_OF[kind]))
                    more = program.variable(f"growth[{name}]", len(taken), gain=-cost, whole=False)
                    program.row(f"growth[{name}]", {**taken, more: -1}, most=before[code, kind])
        result = optimise_small(program, budget.portion(0.9), cuts_after=200, gap=step / 2)
        if (values := result.values) is None:
            return Selection(None, 0, result.proven)
        wanted = {key: round(sum(values[at] for at in own)) for key, own in counts.items()}
        schedule = lay_out(rooms, values, demands, wanted, lambda session: session.kind, budget)
        if schedule is not None:
            points = sum(candidate.points for at, candidate in picks.items() if values[at] > 0.5)
            return Selection(schedule, points, result.proven)
    raise AssertionError("The last grain always gives a schedule")


def _candidate_variables(program: Program, code: str, candidates: Sequence[Candidate]) -> list[int]:
    """Each candidate is taken once at most, and none with one that it clashes with: (22), (32)."""
    own = [
        program.variable(f"candidate[{code},{at}]", gain=candidate.points)
        for at, candidate in enumerate(candidates)
    ]
    for one, other in clashes(candidates):
        program.row(f"clash[{code},{one},{other}]", total([own[one], own[other]]), most=1)
    return own
