"""The master schedule's rules, (5) to (13), (16), (36) and (37), over groups of like rooms.

A variable counts a discipline's sessions of one kind in a group, so that the solver never tells
interchangeable rooms or days apart.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeVar

from planner.model.schedule import (
    HALVES,
    HALVES_OF,
    KINDS,
    WEEKDAYS,
    Kind,
    Place,
    Schedule,
    Session,
    half_days,
)
from planner.solve.base.program import Program, total
from planner.timetable.week import Week

#: What makes sessions interchangeable to a caller: their capacity, or their kind.
Sort = TypeVar("Sort", bound=Hashable)

#: What else tells a room from the others on a day.
Setting = Callable[[int, str], Hashable]


class Grain(Enum):
    """Which rooms and days a model takes to be alike."""

    #: Like days are merged too. A relaxation: the counts may have no layout.
    WEEK = auto()
    #: Exact, but blind to the reference.
    DAY = auto()
    #: Rooms are alike only if the reference also uses them alike.
    REFERENCE = auto()


@dataclass
class Group:
    """Rooms that are alike on days that are alike. `sessions` name the first of each."""

    days: tuple[int, ...]
    rooms: tuple[str, ...]
    sessions: dict[Session, int]


class RoomModel:
    """The rules as a `program` with no objective. `sessions` gives each session's variable."""

    def __init__(
        self, week: Week, pinned: Schedule, grain: Grain, setting: Setting = lambda day, room: None
    ) -> None:
        self.week, self.pinned, self.grain, self.setting = week, pinned, grain, setting
        self.program = Program()
        #: By (day, room, half), the discipline that the reference has there.
        self.holders = {(d, r, h): code for d, r, h, code in half_days(week.reference or ())}
        self._held = Counter((code, day, half) for (day, _, half), code in self.holders.items())
        self._in_use = Counter((day, half) for day, _, half in self.holders)
        self.half_days = 2 * len({(place.day, place.room) for place in week.offered})
        open_halves = {(day, room, h) for day, room, kind in week.offered for h in HALVES_OF[kind]}
        self.empty_half_days = len(open_halves - self.holders.keys())
        #: The cost of a step beyond the reference, to break ties: under half a point in all.
        self.growth_cost = 0.5 / (1 + 3 * self.half_days)
        self.groups = [self._group(days, rooms) for days, rooms in self._alike()]
        self.sessions = {s: at for group in self.groups for s, at in group.sessions.items()}
        #: Where the distance is limited, the half-days that it credits each variable with.
        limited = week.policy.max_distance is not None
        self.credit = self.kept(ratchet=week.policy.family == "C") if limited else {}
        for rule in (self._pins, self._rooms_at_once, self._weekly_share, self._near_the_reference):
            rule()

    def free_by(self, sort_of: Callable[[Session], Sort]) -> dict[tuple[str, Sort], list[int]]:
        """By discipline and sort, the variables of the sessions that no pin claims."""
        held = defaultdict(list)
        for session, at in self.sessions.items():
            if session not in self.pinned:
                held[session.discipline, sort_of(session)].append(at)
        return held

    def free_half_days(self, code: str) -> dict[int, float]:
        """The terms that count a discipline's half-days in sessions that no pin claims."""
        own = (s for s in self.sessions if s.discipline == code and s not in self.pinned)
        return {self.sessions[session]: len(HALVES_OF[session.kind]) for session in own}

    def schedule(self, values: Sequence[float]) -> Schedule:
        """Spread each group's counts over its rooms. Not for `Grain.WEEK`."""
        return frozenset(
            session._replace(room=room)
            for group in self.groups
            for room, sessions in zip(group.rooms, self.room_days(group, values), strict=True)
            for session in sessions
        )

    def room_days(self, group: Group, values: Sequence[float]) -> Iterator[list[Session]]:
        """Share a group's sessions out: a list for each of its rooms on each of its days.

        Full days go first. Then the discipline with the most halves left always gets one placed,
        beside another's, so that none is forced into both halves of one room.
        """
        counts = +Counter({s: round(values[at]) for s, at in group.sessions.items()})
        if (size := len(group.days) * len(group.rooms)) == 1:
            yield list(counts)
            return
        whole_days = (group.days[0], group.rooms[0], "full-day") in self.week.offered
        for _ in range(size):
            load = Counter[str]()
            for session, count in counts.items():
                load[session.discipline] += count
            placed = [session for session in counts if session.kind == "full-day"][:1]
            if not placed:
                ranked = sorted(counts, key=lambda session: -load[session.discipline])
                placed = ranked[:1]
                others = [session for session in ranked if session.kind != ranked[0].kind]
                unlike = [own for own in others if own.discipline != ranked[0].discipline]
                placed += (unlike if whole_days else others)[:1]
            counts -= Counter(placed)
            yield placed

    def _alike(self) -> Iterator[tuple[tuple[int, ...], tuple[str, ...]]]:
        week, theatre = self.week, self.week.theatre
        marks: defaultdict[tuple[int, str], list[Hashable]] = defaultdict(list)
        for session in sorted(self.pinned):
            marks[session.room_day].append(session)
        if self.grain is Grain.REFERENCE:
            for session in sorted(week.reference or ()):
                marks[session.room_day].append((session.kind, session.discipline))
        users = {
            room: tuple(code for code, rooms in week.rooms_for.items() if room in rooms)
            for room in theatre.rooms
        }
        like_days: dict[Hashable, tuple[list[int], list[list[str]]]] = {}
        for day in theatre.day_numbers:
            like_rooms: defaultdict[Hashable, list[str]] = defaultdict(list)
            for room in theatre.rooms:
                hours = [week.offered.get(Place(day, room, kind)) for kind in KINDS]
                lengths = tuple(own and theatre.capacity(own) for own in hours)
                mark = self.setting(day, room), *marks[day, room]
                like_rooms[users[room], lengths, *mark].append(room)
            limits = (
                tuple((key, *rooms) for key, rooms in like_rooms.items()),
                tuple(week.at_once[code, day, half] for code in week.rooms_for for half in HALVES),
                tuple(week.rooms_in_use[day, half] for half in HALVES),
            )
            key = limits if self.grain is Grain.WEEK else day
            like_days.setdefault(key, ([], list(like_rooms.values())))[0].append(day)
        for days, groups in like_days.values():
            yield from ((tuple(days), tuple(rooms)) for rooms in groups)

    def _group(self, days: tuple[int, ...], rooms: tuple[str, ...]) -> Group:
        """A room has one allowed discipline at a time: (7), (8), (13).

        A discipline that holds both its halves holds them as a full day: (37).
        """
        week, program, day, room = self.week, self.program, days[0], rooms[0]
        place, size = f"{WEEKDAYS[day]},{room}", len(days) * len(rooms)
        sessions = {}
        kinds = [kind for kind in KINDS if (day, room, kind) in week.offered]
        of_kind: dict[Kind, list[int]] = {kind: [] for kind in KINDS}
        both_halves = {}
        for code in (code for code, allowed in week.rooms_for.items() if room in allowed):
            first, second = (week.at_once[code, day, half].most for half in HALVES)
            at_once = {"morning": first, "afternoon": second, "full-day": min(first, second)}
            own = {}
            for kind in kinds:
                session, most = Session(day, room, kind, code), min(size, len(days) * at_once[kind])
                if most and self._within_reach(session):
                    own[kind] = program.variable(f"hold[{code},{place},{kind}]", most)
                    sessions[session] = own[kind]
                    of_kind[kind].append(own[kind])
            if "morning" in own and "afternoon" in own and "full-day" in kinds:
                both_halves[code] = [own["morning"], own["afternoon"]]
        for half in HALVES:
            in_use = total(of_kind[half] + of_kind["full-day"])
            program.row(f"room[{place},{half}]", in_use, most=size)
        for code, halves in both_halves.items():
            if self._within_reach(Session(day, room, "full-day", code), "R"):
                terms = total(halves + of_kind["full-day"])
                program.row(f"whole_day[{code},{place}]", terms, most=size)
        return Group(days, rooms, sessions)

    def _within_reach(self, session: Session, family: str = "") -> bool:
        """False for a session that by itself changes more half-days than the policy allows."""
        week, (day, room, kind, code) = self.week, session
        if week.policy.max_distance is None or session in (week.reference or ()):
            return True
        changes = 0
        for half in HALVES_OF[kind]:
            holder = self.holders.get((day, room, half))
            if holder == code:
                changes += kind == "full-day" and (family or week.policy.family) == "C"
                continue
            # Rooms elsewhere must be given up, if the discipline or the theatre is at its limit.
            own = self._held[code, day, half] + 1 - week.at_once[code, day, half].most
            anyones = self._in_use[day, half] + 1 - week.rooms_in_use[day, half]
            changes += max(0, own, anyones) if holder is None else 1 + max(0, own)
        return changes <= week.policy.max_distance

    def _pins(self) -> None:
        for session in sorted(self.pinned):
            held = [self.sessions[session]] if session in self.sessions else []
            self.program.row(f"pinned[{session}]", total(held), least=1)

    def _rooms_at_once(self) -> None:
        """Limits on the rooms held at once: by a discipline, (9) to (12), and by all, (36)."""
        week = self.week
        held: defaultdict[tuple[str, int, str], list[int]] = defaultdict(list)
        for session, at in self.sessions.items():
            for half in HALVES_OF[session.kind]:
                held[session.discipline, session.day, half].append(at)
        for day, days in {group.days[0]: len(group.days) for group in self.groups}.items():
            for half in HALVES:
                time = f"{WEEKDAYS[day]},{half}"
                for code in week.rooms_for:
                    least, most = week.at_once[code, day, half]
                    terms = total(held[code, day, half])
                    self._between(f"parallel[{code},{time}]", terms, least * days, most * days)
                if (most := week.rooms_in_use[day, half]) < len(week.theatre.rooms):
                    terms = total(at for code in week.rooms_for for at in held[code, day, half])
                    self.program.row(f"free_rooms[{time}]", terms, most=most * days)

    def _weekly_share(self) -> None:
        """A discipline holds from its least to its most half-days a week: (5), (6)."""
        shares: defaultdict[str, dict[int, float]] = defaultdict(dict)
        for session, at in self.sessions.items():
            shares[session.discipline][at] = len(HALVES_OF[session.kind])
        for code, (least, most) in self.week.half_days.items():
            possible = sum(r.most for (own, _, _), r in self.week.at_once.items() if own == code)
            if least or most < possible:
                self._between(f"half_days[{code}]", shares[code], least, most)

    def _near_the_reference(self) -> None:
        """Few enough of the reference's half-days change: (16), or its reversible form."""
        policy = self.week.policy
        if policy.max_distance is not None:
            assigned = sum(len(HALVES_OF[session.kind]) for session in self.week.reference or ())
            self.program.row("distance", self.credit, least=assigned - policy.max_distance)

    def kept(self, *, ratchet: bool = False) -> dict[int, int]:
        """The reference's half-days that each variable's session keeps. For `Grain.REFERENCE`."""
        kept = Counter[int]()
        for before in sorted(self.week.reference or ()):
            for kind in KINDS:
                at = self.sessions.get(Session(*before.room_day, kind, before.discipline))
                if at is not None and not (ratchet and kind == "full-day" != before.kind):
                    kept[at] += sum(half in HALVES_OF[kind] for half in HALVES_OF[before.kind])
        return {at: count for at, count in kept.items() if count}

    def _between(self, name: str, terms: dict[int, float], least: int, most: int) -> None:
        if least > most:  # SCIP refuses a row whose sides cross.
            self.program.row(name, terms, least=least)
            least = 0
        self.program.row(name, terms, least=least or -float("inf"), most=most)


def room_models(week: Week, pinned: Schedule) -> Iterator[RoomModel]:
    """The models to try in turn, coarsest first. The last one is exact."""
    grains = (Grain.WEEK, Grain.DAY) if week.policy.max_distance is None else (Grain.REFERENCE,)
    return (RoomModel(week, pinned, grain) for grain in grains)
