"""A week's limits as rows of one program, and each way to book a case as its use of those rows."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache

from planner.model.schedule import HALVES, KINDS, Schedule, Session
from planner.rules.limits import Limits, Need
from planner.rules.order import NO_ORDER
from planner.rules.sequencing import can_be_timed, is_linked, timed_together
from planner.rules.tally import Tally
from planner.solve.base.demand import Demand, Filling, Item, pinned_sessions
from planner.solve.base.program import Program, total
from planner.solve.coupled.columns import Column, Holders, Offer, Option
from planner.solve.schedule.rooms import Grain, RoomModel
from planner.timetable.week import OpenSession, Week


class Problem:
    """With no `schedule`, the schedule is chosen too. `places` are a replan's earlier sessions."""

    def __init__(
        self,
        week: Week,
        demands: Sequence[Demand],
        schedule: Schedule | None,
        places: Mapping[str, Session] | None = None,
        limits: Limits | None = None,
    ) -> None:
        self.week, self.demands, self.schedule = week, demands, schedule
        self.limits, self.places = limits or Limits(week), places or {}
        #: By discipline, all that its cases ask of the rules.
        self._needs = {
            demand.discipline: dict.fromkeys(
                need for case in demand.cases for need, _ in self.limits.needs(case)
            )
            for demand in demands
        }
        self.rooms = None if schedule is not None else self._room_model()
        self.program = self.rooms.program.copy() if self.rooms else Program()
        self.offers: list[Offer] = []
        self.options: list[Option] = []
        #: By its row in `limits`, the row that stands for a limit here.
        self.rows: dict[int, int] = {}
        #: The rows that a plan must fill: one for each case that it has to book.
        self.promises: list[int] = []
        #: In a replan, the row that counts the patients who keep their session.
        self.staying = self.program.row("staying", {})
        #: The sessions that are past, with their cases.
        self.past = {s: d.pinned[s] for d in demands for s in d.pinned if week.is_past(s)}
        self._terms = defaultdict[int, dict[int, float]](dict)
        #: Each session that may be held, with its offer and, in a free schedule, its variable.
        self.sessions: dict[Session, tuple[Offer, int | None]] = {}
        done = {session: [item.case for item in items] for session, items in self.past.items()}
        self._past = Tally(self.limits, week.opened(done))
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
        return self.places.get(option.item.case.case_id) == option.offer.session.undated

    def without_an_order(self, columns: Sequence[Column]) -> list[int]:
        """Columns, by position, that keep every limit and cannot be timed as they are."""
        # Each is a session of its own, though several may have one offer.
        lists = [(replace(c.offer.session), [o.item.case for o in c.options]) for c in columns]
        if NO_ORDER in self.week.waived:
            return []
        for at, (session, cases) in enumerate(lists):
            if not can_be_timed(session, cases):
                return [at]
        linked = [at for at, (_, cases) in enumerate(lists) if any(map(is_linked, cases))]
        return linked if timed_together(dict(lists[at] for at in linked)) is None else []

    def columns(self, filling: Filling) -> list[Column]:
        """A plan's sessions, less those that are past."""
        options = {(option.item.case.case_id, option.offer): option for option in self.options}
        offers = {s: self.sessions[s][0] for s in filling if s in self.sessions}
        return [
            Column(offer, tuple(options[item.case.case_id, offer] for item in filling[session]))
            for session, offer in offers.items()
        ]

    def filling(self, schedule: Schedule, columns: Iterable[Column]) -> Filling:
        """Every session with its cases. Of like sessions, the earlier get the more valuable."""
        waiting = defaultdict[Offer, list[list[Item]]](list)
        for column in sorted(columns, key=lambda column: column.points):
            waiting[column.offer].append([option.item for option in column.options])
        filling: Filling = {}
        for session in sorted((*schedule, *self.week.granted), key=self.week.in_order):
            alike = waiting[self.sessions[session][0]] if session in self.sessions else []
            filling[session] = alike.pop() if alike else self.past.get(session, [])
        return filling

    def keep(self, patients: int) -> None:
        """Require that so many patients keep their session."""
        self.program.rows[self.staying] = self.program.rows[self.staying]._replace(least=patients)
        self.promises += [self.staying] if patients else []

    def _add(self, demand: Demand) -> None:
        """One discipline's offers, and an option for each case in each offer that allows it."""
        week, offers = self.week, dict[Hashable, Offer]()
        for session, alike, room in self._sessions(demand.discipline):
            apart = self.places or session in week.granted or session in demand.pinned
            key = session if apart else self._likeness(week.open(session))
            if key not in offers:
                offers[key] = self._offer(week.open(session))
            self._include(offers[key], alike, room)
        pinned = [(i, s) for s, items in demand.pinned.items() if s not in self.past for i in items]
        for item, only in [*pinned, *((item, None) for item in demand.items)]:
            promised = week.is_promised(item.case)
            name = f"once[{demand.discipline},{item.rank}]"
            once = self.program.row(name, {}, least=1 if promised else -math.inf, most=1)
            self.promises += [once] * promised
            for offer in offers.values():
                is_its_place = only in (None, offer.session.undated)
                if is_its_place and self.limits.allows(item.case, offer.session):
                    self.options.append(self._option(item, offer, once))
                    offer.options.append(self.options[-1])
        for offer in offers.values():
            self._close(offer)

    def _likeness(self, session: OpenSession) -> Hashable:
        """It is equal for sessions in which each of the discipline's cases would use the same."""
        limits = self.limits

        def use(need: Need) -> Hashable:
            bar, rows, holds = need[session]
            held = ((limits.hold_things[h], limits.labels[limits.hold_rows[h]]) for h in holds)
            return bool(bar), *(limits.labels[row] for row in rows), *held

        needs = self._needs[session.discipline]
        return session.day, session.kind, session.hours, *map(use, needs)

    def _room_model(self) -> RoomModel:
        week = self.week
        grain = Grain.DAY if week.policy.max_distance is None else Grain.REFERENCE

        def setting(day: int, room: str) -> Hashable:
            sessions = (Session(day, room, kind, code) for kind in KINDS for code in self._needs)
            return tuple(self._likeness(week.open(s)) for s in sessions if s.place in week.offered)

        return RoomModel(week, pinned_sessions(week, self.demands), grain, cache(setting))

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

    def _offer(self, session: OpenSession) -> Offer:
        count = self.program.variable(f"sessions[{session}]", 0, priority=2)
        link = self.program.row(f"sessions[{session}]", {count: -1}, most=0)
        self.offers.append(Offer(len(self.offers), session, count, link))
        return self.offers[-1]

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
            program.variables[hold.sessions] = program.variables[hold.sessions]._replace(most=most)

    def _option(self, item: Item, offer: Offer, once: int) -> Option:
        loads: list[tuple[int, float]] = [(once, 1)]
        holds: list[Holders] = []
        for need, amount in self.limits.needs(item.case):
            if not need.rule.packed:
                use = need[offer.session]
                loads += ((self._row(row, offer), amount) for row in use.rows)
                holds += self._holders(need.rule.code, use.holds, offer)
        if self.places.get(item.case.case_id) == offer.session.undated:
            loads.append((self.staying, 1))
        return Option(len(self.options), item, offer, tuple(holds), tuple(loads))

    def _holders(self, rule: str, holds: Sequence[int], offer: Offer) -> Iterable[Holders]:
        things, rows = self.limits.hold_things, self.limits.hold_rows
        for thing in dict.fromkeys(things[hold] for hold in holds):
            if (rule, thing) not in offer.holds:
                label = f"holds[{rule},{thing},{offer.session}]"
                count = self.program.variable(label, priority=1)
                units = tuple(self._row(rows[h], offer) for h in holds if things[h] == thing)
                for row in units:
                    self._terms[row][count] = 1
                link = self.program.row(label, {count: -1}, most=0)
                offer.holds[rule, thing] = Holders(rule, thing, count, link, units)
            yield offer.holds[rule, thing]

    def _row(self, number: int, offer: Offer) -> int:
        """A limit that each session has to itself counts once for each of the offer's sessions."""
        if number not in self.rows:
            rule, limit = self.limits.labels[number]
            name = f"{rule.code}[{limit.subject},{limit.on or offer.session},{limit.half or ''}]"
            most = max(0, self._past.left(number)) if limit.on else 0
            row = self.rows[number] = self.program.row(name, {}, most=most)
            if not limit.on:
                self._terms[row][offer.count], offer.private[row] = -limit.most, limit.most
        return self.rows[number]
