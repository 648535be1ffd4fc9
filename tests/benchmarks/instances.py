"""The synthetic weeks that the benchmarks solve. Each is seeded."""

import datetime as dt
import random
from dataclasses import replace

from planner.data import packaged
from planner.files.theatre import load_theatre
from planner.model.theatre import Theatre
from planner.simulation.synthetic import Recipe, synthetic_list
from tests.theatres import MONDAY, empoli_week

FULL_SIZE = ("base.csv", "stressed.csv", "mid-year.csv", "long-cases.csv")
CLASS_MIX = {"A": 1, "B": 3, "C": 6}
LIST_DATE = MONDAY - dt.timedelta(days=7)


def fine_slots(name, slot_minutes, seed):
    """Each duration is drawn from the quarter of an hour that it had been rounded up from."""
    chance = random.Random(seed)
    empoli, cases = empoli_week(name)
    return empoli.model_copy(update={"slot_minutes": slot_minutes}), [
        replace(case, duration_minutes=case.duration_minutes - 15 * chance.random())
        for case in cases
    ]


def long_list(times, seed):
    """Empoli with so many times the cases in each discipline and class."""
    recipe, empoli = _recipe(seed), load_theatre()
    for profile in recipe["disciplines"].values():
        profile["cases"] = {name: count * times for name, count in profile["cases"].items()}
    return empoli, synthetic_list(Recipe.model_validate(recipe), empoli, LIST_DATE)


def large_hospital(seed, rooms=60, disciplines=20, cases=14_000):
    """Disciplines like Empoli's, in 2 to 6 rooms at once. Half are held to overlapping suites."""
    chance, recipe = random.Random(seed), _recipe(seed)
    names = [str(number + 1) for number in range(rooms)]
    parallel = {f"D{n + 1:02}": 6 - n % 5 for n in range(disciplines)}
    weights = {code: most * chance.uniform(0.7, 1.3) for code, most in parallel.items()}
    kinds = [(code, name) for code in parallel for name in "ABC"]
    drawn = chance.choices(kinds, [weights[c] * CLASS_MIX[n] for c, n in kinds], k=cases)
    like = list(recipe["disciplines"].values())
    rules, recipe["disciplines"] = {}, {}
    for number, (code, most) in enumerate(parallel.items()):
        recipe["disciplines"][code] = {
            **like[number % len(like)],
            "cases": {name: drawn.count((code, name)) for name in "ABC"},
        }
        rules[code] = {"max_parallel": most}
        if number % 2:
            first = chance.randrange(rooms - most - 4)
            rules[code]["rooms"] = names[first : first + most + 4]
        if number % 6 == 5:
            rules[code]["reserved"] = {"morning": 1}
    # The schedule in use gives each room to one discipline, the choosiest first.
    schedule = {}
    for code in sorted(rules, key=lambda code: -len(rules[code])):
        free = [room for room in rules[code].get("rooms", names) if room not in schedule]
        for room in free[: round(parallel[code] * 0.7)]:
            schedule[room] = [chance.choice([code] * 5 + [f"{code}/-"]) for _ in range(5)]
    theatre = Theatre.model_validate(
        load_theatre().model_dump()
        | {
            "name": "Large",
            "rooms": names,
            "free_rooms": {"afternoon": rooms // 6},
            "disciplines": rules,
            "schedule": schedule,
        }
    )
    return theatre, synthetic_list(Recipe.model_validate(recipe), theatre, LIST_DATE)


def _recipe(seed):
    return packaged("empoli-list.toml") | {"seed": seed}
