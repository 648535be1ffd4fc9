"""What the test supports, and the words for it."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping

import pandas as pd

from planner.model.schedule import WEEKDAYS, distance, half_days
from planner.report.intervals import estimate, paired
from planner.simulation.proposal import Clearing
from planner.solve.advice.added import Added, half_days_in
from planner.wording import long_date, some
from planner.workflows.advice.clearing import LATER_WEEKS
from planner.workflows.advice.evidence import Evidence, clear_years, is_enough
from planner.workflows.advice.proposing import (
    ADVISED,
    BUSIER,
    CLEARED,
    CURRENT,
    MORE_ARRIVALS,
    ONE_FEWER,
)


class Answer:
    """`baseline` and `adopted` are scenarios: the schedule in use if any, and the one to follow."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self._test = evidence, evidence.test
        self._proposal, self._clearing = evidence.proposal, evidence.clearing
        self._advised = self._test.theatre_in(ADVISED).master_schedule() or frozenset()
        self._moved = 0
        #: What the theatre's sessions are called.
        self._timetable = "rota" if self._test.theatre.rota else "schedule"
        if self._test.theatre.rota and self._advised:
            self._timetable = "timetable"
        self.baseline = ADVISED if self._proposal.has_schedule else None
        if CURRENT in self._test.scenarios:
            self.baseline = CURRENT
            current = self._test.theatre_in(CURRENT).master_schedule() or frozenset()
            self._moved = distance(current, self._advised)
        self._better = self._is_better("")
        self.clears = self._clears(evidence.clearing_scenario)
        self.adopted = ADVISED if self._better or not self.baseline else self.baseline
        if self.clears and not (self._clears(self.adopted) and CLEARED not in self._test.scenarios):
            self.adopted = evidence.clearing_scenario

    def label(self, scenario: str) -> str:
        name = scenario.removesuffix(BUSIER)
        labels = {ADVISED: "Proposed schedule", CLEARED: "With extra sessions"}
        label = "Schedule in use" if name == self.baseline else labels[name]
        return label if name == scenario else f"{label}, a quarter more patients"

    def headline(self) -> str:
        clearing, move = self._clearing, f"move {_count(self._moved, 'half-day')}"
        if not self.baseline:
            held = _count(len(list(half_days(self._advised))), "half-day")
            said = f"start from a fixed schedule of {held} a week"
        elif self.adopted == self.baseline or not self._moved:
            said = f"keep the {self._timetable} in use"
        else:
            said = move if clearing else f"{move}, with no more hours"
        if clearing and clearing.date and self.clears:
            if clearing.sessions:
                said += f" and add {_count(len(clearing.sessions), 'session')}"
            said += f" to have nobody overdue on {long_date(clearing.date)}"
            if clearing.weekly:
                said += f". From then on, add {_count(len(clearing.weekly), 'session')} every week"
        if self.adopted != self.baseline and (told := len(self._proposal.told_sessions)):
            said += f". For patients who have been told, hold {_count(told, 'session')} as before"
        if clearing and not (self.clears and clearing.date == clearing.asked):
            how = "cannot be cleared" if clearing.obstacles else "was not cleared in the test"
            said = f"the backlog {how} by {long_date(clearing.asked)}. {said[0].upper()}{said[1:]}"
        if self._proposal.guessed:
            return f"On a guess at new patients: {said}."
        return f"{said[0].upper()}{said[1:]}."

    def findings(self) -> Iterator[str]:
        if self._proposal.guessed:
            yield self._guess()
        if clearing := self._clearing:
            yield from self._backlog(clearing)
        yield self._schedule()
        yield f"{self._hours()} {self._transfers() if self._moved else ''}".strip()
        if owners := self.owners_hours():
            yield self._whose(owners)
        if self._proposal.guessed:
            yield " ".join(self._busier())

    def assumptions(self) -> Iterator[str]:
        test, clearing = self._test, self._clearing
        if test.synthetic:
            yield "The waiting list is synthetic."
        yield (
            f"Each choice was simulated {test.replications} times for {test.weeks} weeks from "
            f"{long_date(test.monday(1))} under {test.policies[0]}, on other random years than "
            "chose it. ± is a 95% interval: it covers chance, not error in these assumptions."
        )
        yield self._patients()
        if test.booked:
            told = sum(booked.state == "told" for booked in test.booked.appointments.values())
            yield (
                f"It starts from the real bookings, with {_count(told, 'told patient')} fixed, and "
                "books an export every week."
            )
        elif test.books_ahead(ADVISED):
            yield "It starts with nobody booked, and books an export every week, with notice."
        added = [*clearing.weekly, *(s for _, s in clearing.sessions)] if clearing else []
        if any(session.owner for session in added):
            yield "An owner is taken to be free whenever not operating or away. Ask them first."
        if description := test.scenarios[ADVISED].description:
            yield f"The scenario: {description}"
        if count := self._evidence.never_booked:
            yield f"Left out: {_count(count, 'case')} on the list that no session could ever take."
        if clearing and clearing.attempt > 1:
            yield f"This is attempt {clearing.attempt}: less time had failed its test."
        if not (self._proposal.proven and (not clearing or clearing.proven)):
            yield "The search stopped at its limit, so a slightly better choice may exist."
        yield from (note for note in test.notes if not note.startswith("arrivals is not set"))

    def owners_hours(self) -> dict[tuple[str, str | None], tuple[float, float]]:
        """By discipline and owner, the hours needed and held a week. None has the other cases."""
        proposal, held = self._proposal, self._evidence.held(self.baseline or ADVISED)
        if not (proposal.needed_by_owner or any(owner for _, owner in held)):
            return {}
        found = {}
        for code in self._test.theatre.disciplines:
            needed = proposal.needed_by_owner.get(code, {})
            for owner in (*self._test.theatre.surgeons, None):
                hours = needed.get(owner or "", 0.0), held.get((code, owner), 0.0)
                if any(hours) or (owner or "") in needed:
                    found[code, owner] = hours
        return found

    def _whose(self, hours: Mapping[tuple[str, str | None], tuple[float, float]]) -> str:
        spare = {
            f"{self._test.theatre.surgeon_name(owner)} ({code})": held - needed
            for (code, owner), (needed, held) in hours.items()
            if owner
        }
        ranked = sorted(spare, key=lambda name: -abs(spare[name]))
        short = [f"{name} {-spare[name]:,.1f}" for name in ranked if spare[name] <= -0.5]
        over = [f"{name} {spare[name]:,.1f}" for name in ranked if spare[name] >= 0.5]
        return (
            f"Owners short of hours each week: {some(short, 6) or 'none'}. "
            f"Owners with hours to spare: {some(over, 6) or 'none'}."
        )

    def _patients(self) -> str:
        test = self._test
        if test.replay is not None:
            return "The new patients are those of the replay, the same in every year."
        like = "on the list"
        if test.additions:
            like = "who joined lately" if test.additions.estimated else "in the file of additions"
        shared = "" if isinstance(test.arrivals, dict) else ", shared out as they are"
        return f"New patients are like those {like}: {test.arrivals_in_words()} a week{shared}."

    def _is_better(self, twin: str) -> bool:
        if self.baseline != CURRENT:
            return False
        advised, current = (self._evidence.mean_overdue(s + twin) for s in (ADVISED, CURRENT))
        return paired(advised, current).verdict == "fewer"

    def _clear_years(self, scenario: str) -> int:
        date = self._clearing and self._clearing.date
        return clear_years(self._evidence.overdue_on(scenario, date)) if date else 0

    def _clears(self, scenario: str) -> bool:
        return is_enough(self._clear_years(scenario), self._test.replications)

    def _of_years(self, scenario: str) -> str:
        return f"{self._clear_years(scenario)} of {self._test.replications} simulated years"

    def _chance(self, scenario: str) -> tuple[float, float]:
        """Wilson's 95% interval for the share of years in which nobody is overdue on the date."""
        clear, years, z = self._clear_years(scenario), self._test.replications, 1.96
        middle, half = clear + z * z / 2, z * math.sqrt(clear * (1 - clear / years) + z * z / 4)
        return max(0, middle - half) / (years + z * z), (middle + half) / (years + z * z)

    def _guess(self) -> str:
        held = sum(self._evidence.hours(self.baseline or ADVISED).values())
        used = sum(self._proposal.needed_hours.values()) / (held or 1)
        doubt = "It is often too low"
        if self.baseline and used < 0.7:
            doubt = f"It would fill only {used:.0%} of the schedule, and is probably far too low"
        return (
            f"The number of new patients, {self._test.arrivals_in_words()} a week, is only a guess "
            f"from the list, which lacks those already operated on. {doubt}: give the real number "
            "before acting on this."
        )

    def _schedule(self) -> str:
        evidence, allowed = self._evidence, _count(self._proposal.changes, "half-day")
        overdue, late = evidence.mean_overdue(ADVISED), evidence.late_cases(ADVISED)
        if self.baseline != CURRENT:
            opening = "The theatre has no schedule to compare this one with. "
            if self.baseline:
                could_move = bool(self._proposal.changes and self._advised)
                opening = f"No change of up to {allowed} promises to help. " * could_move
            return (
                f"{opening}Under the {self._timetable} alone, {_about(overdue)} patients are "
                f"overdue in an average week, and {_about(late)} a week are operated on late."
            )
        before, moving = evidence.mean_overdue(CURRENT), f"Moving {_count(self._moved, 'half-day')}"
        if not self._better:
            return (
                f"{moving} looked promising, but the test showed no gain from that alone: "
                f"{_about(overdue)} patients overdue in an average week, against {_about(before)}."
            )
        was, now = (evidence.curve(name).iloc[:, -1].mean() for name in (CURRENT, ADVISED))
        return (
            f"{moving}, with no more hours, cuts the patients overdue in an average week from "
            f"{before.mean():,.0f} to {overdue.mean():,.0f} (by {_about(before - overdue)}). After "
            f"{self._test.weeks} weeks, about {now:,.0f} are overdue in place of {was:,.0f}."
        )

    def _transfers(self) -> str:
        before, after = (self._evidence.hours(name) for name in (CURRENT, ADVISED))
        gains = {code: after.get(code, 0) - before.get(code, 0) for code in before | after}
        moved = sorted((code for code in gains if gains[code]), key=lambda code: -gains[code])
        hours = some(f"{code} {gains[code]:+,.1f}" for code in moved)
        return f"The change in hours a week: {hours}." if moved else ""

    def _hours(self) -> str:
        needed, held = self._proposal.needed_hours, self._evidence.hours(self.baseline or ADVISED)
        lacking = {code: hours - held.get(code, 0) for code, hours in needed.items()}
        short = [
            f"{c} {lacking[c]:,.1f}"
            for c in sorted(lacking, key=lambda c: -lacking[c])
            if lacking[c] >= 0.5
        ]
        said = (
            f"New patients need {sum(needed.values()):,.0f} hours a week, and the "
            f"{self._timetable} {'in use ' * bool(self.baseline)}holds {sum(held.values()):,.0f}."
        )
        if sum(needed.values()) > 1.02 * sum(held.values()):
            said += " So the list will grow however those hours are shared."
        return f"{said} Hours short each week: {some(short, 6)}." if short else said

    def _backlog(self, clearing: Clearing) -> Iterator[str]:
        evidence, scenario = self._evidence, self._evidence.clearing_scenario
        if clearing.obstacles:
            yield " ".join(
                [
                    f"On this schedule, {long_date(clearing.asked)} is out of reach.",
                    *clearing.obstacles,
                ]
            )
        if not clearing.date:
            never = [f"No date in the {LATER_WEEKS} weeks after it can be met either."]
            never += ["New patients alone are too many."] * bool(clearing.weekly_obstacles)
            yield " ".join([*never, *clearing.weekly_obstacles])
            return
        by_code = Counter(self._holder(session) for _, session in clearing.sessions)
        added = "no extra session"
        if by_code:
            each = some(f"{code} {count}" for code, count in by_code.most_common())
            total = _count(half_days_in(session for _, session in clearing.sessions), "half-day")
            added = (
                f"{_count(by_code.total(), 'extra session')} in free rooms ({each}; {total} in all)"
            )
        date = long_date(clearing.date)
        said = f"With {added}, nobody was overdue on {date} in {self._of_years(scenario)}"
        said += " (a chance of {:.0%} to {:.0%}).".format(*self._chance(scenario))
        if clearing.obstacles and self.clears:
            said = f"The earliest date within reach is {date}. {said}"
        if not self.clears:
            left = some(f"{code} up to {n:,}" for code, n in evidence.left_overdue().items())
            yield f"{said} That is under nine in ten, so it is not advised. Still overdue: {left}."
            return
        if ONE_FEWER in self._test.scenarios:
            left = _about(evidence.overdue_on(ONE_FEWER, clearing.date).sum(axis=1))
            disciplines = {session.discipline for _, session in clearing.sessions}
            each = " in each of those disciplines" * (len(disciplines) > 1)
            said += f" With one session fewer{each}, it was {self._clear_years(ONE_FEWER)} of them"
            said += f", and {left} were overdue on average."
        yield said
        after = evidence.mean_overdue(scenario, clearing.date)
        keep = f"From then on the {self._timetable}'s own hours keep up."
        if clearing.weekly:
            weekly = some(map(self._named, clearing.weekly), 6)
            keep = f"To keep up afterwards, add every week: {weekly}."
        elif clearing.weekly_obstacles:
            keep = "From then on the hours do not keep up."
        then = f"After that date, {_about(after)} patients were overdue in an average week."
        yield " ".join([keep, *clearing.weekly_obstacles, then])

    def _holder(self, session: Added) -> str:
        owner = f" for {self._test.theatre.surgeon_name(session.owner)}" if session.owner else ""
        return session.discipline + owner

    def _named(self, session: Added) -> str:
        return (
            f"{self._holder(session)} ({WEEKDAYS[session.day]} {session.kind}, room {session.room})"
        )

    def _busier(self) -> Iterator[str]:
        evidence, clearing = self._evidence, self._clearing
        hours = MORE_ARRIVALS * sum(self._proposal.needed_hours.values())
        yield (
            f"With a quarter more new patients, {hours:,.0f} hours a week are needed, and the "
            f"schedule alone leaves {_about(evidence.mean_overdue(ADVISED + BUSIER))} overdue."
        )
        if self._better:
            yield f"The change {'still shows a' if self._is_better(BUSIER) else 'shows no'} gain."
        if clearing and self.clears:
            yield f"The date is met in {self._of_years(evidence.clearing_scenario + BUSIER)}."
            if clearing.busier_half_days is None:
                yield "By a forecast, not tested, no extra sessions could meet it."
            elif not self._clears(evidence.clearing_scenario + BUSIER):
                half_days = _count(clearing.busier_half_days, "extra half-day")
                yield f"By a forecast, not tested, meeting it would take {half_days}."


def _about(values: "pd.Series[float]") -> str:
    mean, ci, _ = estimate(values)
    if mean == ci == 0:
        return "0"
    decimals = 1 if abs(mean) < 10 or ci < 0.5 else 0
    return f"{mean:,.{decimals}f} ± {ci:,.{decimals}f}"


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"
