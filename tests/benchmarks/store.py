"""The paper's campaign on PostgreSQL and Redis: what the store costs, and how much it can take.

python -m tests.benchmarks.store [CAMPAIGN.toml] [--replications N] [--weeks N] [--out DIR]
"""

import argparse
import multiprocessing
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from planner.files.campaign import load_campaign
from planner.store import jobs
from planner.store.campaigns import read_campaign, submit
from planner.store.database import open_database
from planner.store.engine import execute
from planner.store.weeks import store_week
from tests.servers import Postgres, Redis
from tests.simulation.clinic import weeks_of
from tests.store.filling import jobs_of
from worker.settings import cores

READS = 100
WRITERS = 4
MB = 2**20

ONE_WEEK = """
    SELECT * FROM weekly_plans WHERE campaign = :name AND policy = :policy
        AND objective = :objective AND scenario = :scenario AND replication = :replication
        AND week = :week"""
ONE_PATIENT = "SELECT * FROM weekly_plans WHERE campaign = :name AND case_id = :case_id"


def run_campaign(engine, postgres, broker, options, out):
    """Run `theatre run`, and sample its processes each second while a trajectory is running."""
    sizes = f"--replications {options.replications} --weeks {options.weeks}"
    command = f"run {sizes} --workers {options.workers} --out".split()
    urls = {"THEATRE_DB": postgres.url(), "THEATRE_BROKER": broker.url}
    launcher = psutil.Popen(
        [Path(sys.executable).with_name("theatre"), *command, out, *filter(None, [options.file])],
        env=os.environ | urls,
        stdout=subprocess.DEVNULL,
    )
    sql = """
        SELECT SUM(weeks_done), COUNT(*) FILTER (WHERE state = 'running') FROM trajectories"""
    samples = []
    while launcher.poll() is None:
        with suppress(psutil.NoSuchProcess):
            children = [child for node in launcher.children() for child in node.children()]
            sample = {
                "coordinator": launcher.memory_info().rss / MB,
                "worker": max((child.memory_info().rss / MB for child in children), default=0),
                "database": postgres.cpu_seconds(),
                "broker": sum(psutil.Process(broker.process.pid).cpu_times()[:2]),
            }
            weeks, running = execute(engine, sql)[0]
            if weeks and running:
                samples.append(sample | {"weeks": weeks})
        time.sleep(1)
    if launcher.returncode or len(samples) < 4:
        sys.exit("The campaign failed, or was too short to sample.")
    return samples


def read_times(engine, sql, name, choices):
    """In milliseconds, with the rows fetched. The tables are as the campaign left them."""
    times, counts = [], []
    for values in choices:
        began = time.perf_counter()
        counts.append(len(execute(engine, sql, name=name, **values)))
        times.append(1000 * (time.perf_counter() - began))
    rows = f"{statistics.mean(counts):.0f} rows"
    return f"median {statistics.median(times):.1f} ms, slowest {max(times):.1f} ms ({rows})"


def write_rate(engine, url, weeks):
    """Weeks a second, when writers store weeks that were solved beforehand, with no pause."""
    campaign = load_campaign(
        name="writes",
        policies=["F_H"],
        objectives=["f2"],
        scenarios=["base"],
        weeks=weeks,
        replications=min(1000, 5000 // weeks),
    )
    solved = [(result, state.checkpoint()) for result, state in weeks_of(campaign)]
    submit(engine, campaign)
    todo = jobs_of(engine, campaign)
    engine.dispose()

    def write(share):
        own = open_database(url)
        for job in share:
            held = jobs.claim(own, job, "writer", os.getpid(), 60)
            for result, checkpoint in solved:
                assert store_week(own, held, result, checkpoint, 0.0)

    fork = multiprocessing.get_context("fork")
    writers = [fork.Process(target=write, args=[todo[n::WRITERS]]) for n in range(WRITERS)]
    began = time.perf_counter()
    for writer in writers:
        writer.start()
    for writer in writers:
        writer.join()
        assert writer.exitcode == 0
    return len(todo) * weeks / (time.perf_counter() - began)


def measure(postgres, broker, options, out):
    engine = open_database(postgres.url(), create=True)
    samples = run_campaign(engine, postgres, broker, options, out)
    sql = """
        SELECT COUNT(*), SUM(weeks_done), SUM(solve_seconds), MAX(finished_at) - MIN(started_at),
            (SELECT COUNT(*) FROM bookings), pg_database_size(current_database())
        FROM trajectories"""
    count, weeks, solving, span, bookings, size = execute(engine, sql)[0]
    yield "Stored", f"{count:,} trajectories, {weeks:,} weeks, {bookings:,} bookings"
    yield "Database size", f"{size / MB:,.0f} MB"
    yield f"First claim to last week, {options.workers} workers", f"{span:.0f} s"
    week = options.workers * span / weeks
    yield "Worker time a week", f"{1000 * week:.1f} ms"
    # All that is not the simulation's step counts, a worker's idle time at the end included.
    yield "Share of it in storing and queueing", f"{1 - solving / weeks / week:.1%}"

    quarters = [samples[n * len(samples) // 4 : (n + 1) * len(samples) // 4] for n in range(4)]
    for process in ("coordinator", "worker"):
        peaks = ", ".join(f"{max(s[process] for s in quarter):.0f}" for quarter in quarters)
        yield f"Peak memory of the {process} in each quarter of the run", f"{peaks} MB"

    campaign, chance = read_campaign(engine), random.Random(1)
    keys = chance.choices(campaign.trajectories(), k=READS)
    plans = [key._asdict() | {"week": chance.randint(1, options.weeks)} for key in keys]
    patients = [{"case_id": case.case_id} for case in chance.choices(campaign.cases, k=READS)]
    yield "Reading one week's plan", read_times(engine, ONE_WEEK, campaign.name, plans)
    yield "Reading one patient's history", read_times(engine, ONE_PATIENT, campaign.name, patients)

    first, last = samples[0], samples[-1]
    cpu = {
        s: (last[s] - first[s]) / (last["weeks"] - first["weeks"]) for s in ("database", "broker")
    }
    for server, seconds in cpu.items():
        yield f"CPU of the {server} for each stored week", f"{1000 * seconds:.2f} ms"
    yield "Workers that would fill one core of the database", f"{week / cpu['database']:.0f}"
    rate = write_rate(engine, postgres.url(), options.weeks)
    yield f"Saturated, with {WRITERS} writers on the server's own cores", f"{rate:.0f} weeks/s"
    yield "Workers that would write at that rate", f"{rate * week:.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="a campaign other than the paper's")
    parser.add_argument("--replications", type=int, default=10)
    parser.add_argument("--weeks", type=int, default=52)
    parser.add_argument("--workers", type=int, default=cores())
    parser.add_argument("--out", type=Path, help="keep the campaign's report in this folder")
    options = parser.parse_args()
    with Postgres() as postgres, Redis() as broker, tempfile.TemporaryDirectory() as folder:
        rows = list(measure(postgres, broker, options, options.out or folder))
    print("| Measure | Result |", "|---|---|", *(f"| {a} | {b} |" for a, b in rows), sep="\n")


if __name__ == "__main__":
    main()
