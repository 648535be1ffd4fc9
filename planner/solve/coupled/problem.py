"""A week's rules as rows of one program, and each way to book a case as its use of those rows."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property

from planner.model.cases import Case
from planner.model.schedule import HALVES, KINDS, Half, Place, Schedule, Session
from planner.solve.base.demand import Demand, Item, pinned_sessions
from planner.solve.base.program import Program, total
from planner.solve.coupled.columns import Column, Hold, Offer, Option
from planner.solve.schedule.rooms import Grain, RoomModel
from planner.timetable.week import Week
from planner.week.sequencing import can_be_timed


class Problem:
    """With no `schedule`, the schedule is chosen too. `places` are a replan's earlier sessions."""

    def __init__(
        self,
        week: Week,
        demands: Sequence[Demand],
        schedule: Schedule | None,
        places: Mapping[str, Session] | None = None,
    ) -> None:
        self.week, self.demands, self.schedule = week, demands, schedule
        self.rooms = None if schedule is not None else _room_model(week, demands)
        self.program = self.rooms.program.copy() if self.rooms else Program()
        self.offers: list[Offer] = []
        self.options: list[Option] = []
        #: The rows that stand for a resource, by (kind, name, day or night, ...).
        self.limits: dict[tuple[Hashable, ...], int] = {}
        #: The rows that a plan must fill: one for each case that it has to book.
        self.promises: list[int] = []
        #: In a replan, the row that counts the patients who keep their session.
        self.staying = self.program.row("staying", {})
        #: The sessions that are past, with their cases.
        self.past = {s: own for d in demands for s, own in d.pinned.items() if week.is_past(s)}
        self.places = places or {}
        self._terms = defaultdict[int, dict[int, float]](dict)
        #: Each session that may be held, with its offer and, in a free schedule, its variable.
        self.sessions: dict[Session, tuple[Offer, int | None]] = {}
        stays = (week.resources.stay(i.case, s.day) for s, own in self.past.items() for i in own)
        self._taken = Counter(bed for stay in stays for bed in stay)
        for demand in demands:
            self._add(demand)
        for row, terms in self._terms.items():
            self.program.rows[row] = self.program.rows[row]._replace(terms=terms)

    def counts(self, schedule: Schedule) -> list[int]:
        """The values of the program's variables that hold this schedule."""
        counts = [round(variable.least) for variable in self.program.variables]
        for offer, room in (self.sessions[s] for s in schedule if s in self.sessions):
            if room is not None:
                counts[room] += 1
                counts[offer.count] += 1
        return counts

    def stays(self, option: Option) -> bool:
        """Whether the option leaves the patient in the session of the earlier plan."""
        return self.places.get(option.item.case.case_id) == option.offer.session

    def has_an_order(self, column: Column) -> bool:
        """Whether the cases can be timed in their halves, with each surgeon's together."""
        if not any(option.half for option in column.options):
            return True
        return can_be_timed(self.week, column.offer.session, [o.item.case for o in column.options])

    @cached_property
    def queue(self) -> list[Option]:
        """The options in the order of first fit: promises, patients who stay, the most pressing."""

        def turn(option: Option) -> tuple[bool, bool, bool, float]:
            item, case = option.item, option.item.case
            dated = self.week.binding_pin(case) is not None
            return not dated, not self.stays(option), not case.must_do, -item.points / item.slots

        return sorted(self.options, key=turn)

    def keep(self, patients: int) -> None:
        """Require that so many patients keep their session."""
        self.program.rows[self.staying] = self.program.rows[self.staying]._replace(least=patients)
        self.promises.append(self.staying)

    def _add(self, demand: Demand) -> None:
        """One discipline's offers, and an option for each case in each offer that suits it."""
        week, resources = self.week, self.week.resources
        cases: list[tuple[Item, Session | None]] = [
            *((i, s) for s, own in demand.pinned.items() if not week.is_past(s) for i in own),
            *((item, None) for item in demand.items),
        ]
        # Cases of one sort ask the same of a session, so each rule is read once for all of them.
        sorts: dict[Hashable, tuple[int, Case, Session | None]] = {}
        sort_of = []
        for item, only in cases:
            case = item.case
            asks = case.surgeon, case.equipment, case.pin, only
            sort_of.append(sorts.setdefault(asks, (len(sorts), case, only))[0])
        offers: dict[Hashable, tuple[Offer, list[tuple[Half | None, tuple[Hold, ...]] | None]]] = {}
        for session, alike, room in self._sessions(demand.discipline):
            allowed = [
                only in (None, session) and resources.allows(case, session)
                for _, case, only in sorts.values()
            ]
            like = session.day, session.kind, week.hours(session), week.capacity(session), *allowed
            apart = self.places or session in week.granted or session in demand.pinned
            if (key := session if apart else like) not in offers:
                offer = self._offer(session)
                needs = [
                    (resources.half(case, session), self._holds(case, offer)) if fits else None
                    for fits, (_, case, _) in zip(allowed, sorts.values(), strict=True)
                ]
                offers[key] = offer, needs
            self._include(offers[key][0], alike, room)
        for (item, _), sort in zip(cases, sort_of, strict=True):
            promised = week.is_promised(item.case)
            name = f"once[{demand.discipline},{item.rank}]"
            once = self.program.row(name, {}, least=1 if promised else -math.inf, most=1)
            self.promises += [once] * promised
            by_day: dict[int, tuple[tuple[int, float], ...]] = {}
            for offer, needs in offers.values():
                if (need := needs[sort]) and item.slots <= offer.capacity:
                    if (day := offer.session.day) not in by_day:
                        by_day[day] = ((once, 1), *self._day_loads(item.case, day))
                    loads = by_day[day] + self._session_loads(item, offer, need[0])
                    self.options.append(Option(len(self.options), item, offer, *need, loads))
                    offer.options.append(self.options[-1])
        for offer, _ in offers.values():
            self._close(offer)

    def _sessions(self, code: str) -> list[tuple[Session, list[Session], int | None]]:
        """Each session, those that it stands for, and its variable if the schedule is free."""
        week = self.week
        found: list[tuple[Session, list[Session], int | None]] = [
            (session, [session], None) for session in (*(self.schedule or ()), *week.granted)
        ]
        for group in self.rooms.groups if self.rooms else ():
            for session, at in group.sessions.items():
                found.append((session, [session._replace(room=r) for r in group.rooms], at))
        own = (one for one in found if one[0].discipline == code and not week.is_past(one[0]))
        return sorted(own, key=lambda one: week.in_order(one[0]))

    def _offer(self, session: Session) -> Offer:
        count = self.program.variable(f"sessions[{session}]", 0, priority=2)
        link = self.program.row(f"sessions[{session}]", {count: -1}, most=0)
        most = self.week.resources.most_surgeons(session.discipline)
        offer = Offer(len(self.offers), session, self.week.capacity(session), most, count, link)
        self.offers.append(offer)
        return offer

    def _include(self, offer: Offer, sessions: Iterable[Session], room: int | None) -> None:
        variables, count = self.program.variables, self.program.variables[offer.count]
        self.sessions |= dict.fromkeys(sessions, (offer, room))
        if room is None:
            variables[offer.count] = count._replace(least=count.least + 1, most=count.most + 1)
        else:
            offer.rooms.append(room)
            code, day = offer.session.discipline, offer.session.day
            at_once = max(self.week.at_once[code, day, half].most for half in HALVES)
            most = min(count.most + variables[room].most, at_once)
            variables[offer.count] = count._replace(most=most)

    def _close(self, offer: Offer) -> None:
        """The rows that wait for all of an offer's rooms and holds."""
        program, name = self.program, offer.session
        if offer.rooms:
            program.row(f"rooms[{name}]", {**total(offer.rooms), offer.count: -1}, least=0, most=0)
        most = program.variables[offer.count].most
        for hold in offer.holds.values():
            program.variables[hold.holders] = program.variables[hold.holders]._replace(most=most)
        surgeons = [hold.holders for hold in offer.holds.values() if hold.kind == "surgeon"]
        if offer.most_surgeons is None or offer.most_surgeons >= len(surgeons):
            offer.most_surgeons = None
        else:
            terms = {**total(surgeons), offer.count: -offer.most_surgeons}
            program.row(f"surgeons[{name}]", terms, most=0)

    def _holds(self, case: Case, offer: Offer) -> tuple[Hold, ...]:
        resources, program = self.week.resources, self.program
        keys = defaultdict(list)
        for key in resources.holds(case, offer.session):
            keys[key[0], key[1]].append(key)
        for (kind, name), own in keys.items():
            if (kind, name) not in offer.holds:
                label = f"holds[{name},{offer.session}]"
                count = program.variable(label, priority=1)
                units = tuple(self._limit(tuple(key), resources.units(key)) for key in own)
                for row in units:
                    self._terms[row][count] = 1
                link = program.row(label, {count: -1}, most=0)
                offer.holds[kind, name] = Hold(kind, name, count, link, units)
        return tuple(offer.holds[held] for held in keys)

    def _day_loads(self, case: Case, day: int) -> list[tuple[int, float]]:
        """The beds, and the surgeon's minutes."""
        resources = self.week.resources
        loads: list[tuple[int, float]] = []
        for bed in resources.stay(case, day):
            if (row := self.limits.get(("ward", *bed))) is None:
                free = max(0, resources.free_beds(bed) - self._taken[bed])
                row = self._limit(("ward", *bed), free)
            loads.append((row, 1))
        surgeon = self.week.theatre.surgeon(case)
        if surgeon and (most := resources.day_limit(surgeon)) is not None:
            row = self._limit(("surgeon", surgeon, day), most)
            loads.append((row, resources.minutes(case)))
        return loads

    def _session_loads(
        self, item: Item, offer: Offer, half: Half | None
    ) -> tuple[tuple[int, float], ...]:
        loads: tuple[tuple[int, float], ...] = ()
        if half:
            row = self._limit(("half", offer.number, half), 0)
            self._terms[row][offer.count] = -self.week.half_capacity(offer.session, half)
            loads += ((row, item.slots),)
        if self.places.get(item.case.case_id) == offer.session:
            loads += ((self.staying, 1),)
        return loads

    def _limit(self, key: tuple[Hashable, ...], most: float) -> int:
        if key not in self.limits:
            self.limits[key] = self.program.row(f"limit{list(key)}", {}, most=most)
        return self.limits[key]


def _room_model(week: Week, demands: Sequence[Demand]) -> RoomModel:
    grain = Grain.DAY if week.policy.max_distance is None else Grain.REFERENCE

    def setting(day: int, room: str) -> Hashable:
        kit = (room in (own.rooms or [room]) for own in week.theatre.equipment.values())
        return *kit, *(week.offered.get(Place(day, room, kind)) for kind in KINDS)

    return RoomModel(week, pinned_sessions(week, demands), grain, setting)
