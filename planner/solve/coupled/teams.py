"""An offer's options, grouped for pricing by what they hold."""

from collections import Counter

from planner.solve.coupled.columns import Holders, Offer, Option
from planner.solve.coupled.problem import Problem


class Teams:
    """Team 0 holds nothing of the commonest kind. Each hold is paid for once at most."""

    def __init__(self, problem: Problem, offer: Offer) -> None:
        kinds = Counter(hold.rule for hold in offer.holds.values())
        commonest = max(kinds, key=kinds.__getitem__, default=None)
        members: dict[str | None, list[Option]] = {None: []}
        for option in offer.options:
            thing = next((hold.thing for hold in option.holds if hold.rule == commonest), None)
            members.setdefault(thing, []).append(option)
        paid: list[list[Holders]] = [
            [
                hold
                for hold in offer.holds.values()
                if hold.thing == thing and all(hold in option.holds for option in options)
            ]
            for thing, options in members.items()
        ]
        #: By an option's number, its team.
        self.team_of = {o.number: at for at, team in enumerate(members.values()) for o in team}
        #: By team, the link rows of the holds that it pays for, and the most slots it can fill.
        self.links = [[hold.link for hold in holds] for holds in paid]
        self.slots = [_most_slots(problem, offer, options) for options in members.values()]
        #: The link rows of the holds that are no team's.
        self.kits = [h.link for h in offer.holds.values() if not any(h in holds for holds in paid)]
        rows = [{row for hold in holds for row in hold.units} for holds in paid[1:]]
        limits = [most for row, most in offer.private.items() if all(row in each for each in rows)]
        #: The most teams in a session, team 0 aside. 0 stands for any number.
        self.most = int(min((most for most in limits if most < len(rows)), default=0))


def _most_slots(problem: Problem, offer: Offer, options: list[Option]) -> int:
    """A limit that all of these cases spend lets them fill only so many slots."""
    if not options:
        return 0
    loads = [dict(option.loads[1:]) for option in options]
    slots: float = offer.session.capacity
    for row in set(loads[0]).intersection(*loads):
        most = offer.private.get(row, problem.program.rows[row].most)
        ratios = (o.item.slots / spent[row] for o, spent in zip(options, loads, strict=True))
        slots = min(slots, most * max(ratios) + 1e-6)
    return int(slots)
