"""Booking six weeks of a hospital with surgeons and beds, and changing them."""

import gc
import tempfile
import time
from itertools import zip_longest
from pathlib import Path
from statistics import fmean

from planner import load_campaign, simulate
from planner.solve.search.compiled import compiled
from tests import lived
from tests.benchmarks.beside import RELEASE, both

SIZES = (6, 2500), (14, 6000), (60, 25_000)


def booking(sizes=SIZES):
    """CPU seconds, from reading the stored hospital to storing the change in SQLite."""
    for rooms, size in sizes:
        for now, then in zip_longest(*both("booking", rooms, size)):
            yield {
                "Rooms": rooms,
                "Step": now["step"],
                "CPU, s": f"{now['seconds']:.2f}",
                RELEASE: f"{then['seconds']:.2f}" if then else "stopped",
                "Peak memory, MB": now["megabytes"],
            }


def booking_year(seeds=(101, 102, 103, 104, 105)):
    """Half a year of weekly exports: the mean of five seeds, from the seventh week on."""
    usual = [(name, "4 weeks' notice", {}) for name in lived.HOSPITALS]
    others = {
        "A tenth kept, by `urgent_share`": {"notice_weeks": 0, "urgent_share": 0.1},
        "2 weeks' notice": {"notice_weeks": 2},
        "6 weeks' notice": {"notice_weeks": 6},
        "At least 7 days' notice": {"min_notice_days": 7},
        "At least 21 days' notice": {"min_notice_days": 21},
        "Urgent within 14 days": {"limits": lived.LIMITS | {"P2": 14}},
        "Surgeons share sessions": {"own_days": False},
    }
    for name, words, keys in [*usual, *(("consultants", *other) for other in others.items())]:
        runs = [lived.figures(*lived.live(name, seed, **keys)) for seed in seeds]
        late, used, notice, overdue = map(fmean, zip(*runs, strict=True))
        yield {
            "Hospital": name,
            "With": words,
            "Urgent late, %": f"{late:.1f}",
            "Time used, %": f"{used:.1f}",
            "Others with 21 days' notice, %": f"{notice:.0f}",
            "Overdue at the end": f"{overdue:,.0f}",
        }


def notice_year():
    """A simulated year with four weeks' notice, without loading the compiled search."""
    compiled()
    gc.set_threshold(20_000)  # As a worker does.
    for name in lived.HOSPITALS:
        with tempfile.TemporaryDirectory() as folder:
            campaign = load_campaign(lived.campaign_files(Path(folder), name, 101, 52))
        began = time.process_time()
        cases = len(simulate(campaign).weekly_plans)
        yield {"Hospital": name, "CPU, s": f"{time.process_time() - began:.1f}", "Cases": cases}
