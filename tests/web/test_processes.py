"""Solves keep out of the way, outages are reported, and nothing outlives the server."""

import asyncio
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

import httpx
import psutil
import pytest
from starlette.requests import ClientDisconnect

from api.web import expiring_cache as shelf
from api.web.offload.pool import MAX_WAITING, Pool
from api.web.refusals import RefusalError
from tests.servers import Postgres, wait_for
from tests.web.serving import TOKEN, WEEK, Served, clinic_files, clinic_list, fault_of


def client(gone=False):
    return SimpleNamespace(is_disconnected=lambda: asyncio.sleep(0, gone))


def with_pool(steps):
    async def run():
        pool = Pool(1)
        try:
            await steps(pool)
        finally:
            await pool.close()

    asyncio.run(run())


def running(processes):
    alive = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            alive += [process] if process.status() != psutil.STATUS_ZOMBIE else []
    return alive


def test_a_full_queue_refuses_and_a_stop_answers_those_waiting():
    async def steps(pool):
        calls = [pool.run(client(), time.sleep, 600) for _ in range(1 + MAX_WAITING)]
        waiting = asyncio.gather(*calls, return_exceptions=True)
        await asyncio.sleep(0.05)
        with pytest.raises(RefusalError, match="busy"):
            await pool.run(client(), os.getpid)
        await pool.close()
        assert {error.kind for error in await waiting} == {"unavailable"}

    with_pool(steps)


def test_a_process_is_reused_until_its_client_hangs_up_or_it_dies():
    async def steps(pool):
        first = await pool.run(client(), os.getpid)
        assert await pool.run(client(), os.getpid) == first != os.getpid()
        with pytest.raises(ClientDisconnect):
            await pool.run(client(gone=True), time.sleep, 600)
        assert await pool.run(client(), os.getpid) != first
        assert not psutil.pid_exists(first)
        with pytest.raises(RefusalError, match="has ended"):
            await pool.run(client(), os._exit, 1)
        assert await pool.run(client(), abs, -3) == 3

    with_pool(steps)


def test_an_unexpected_errors_text_is_neither_logged_nor_shown(capfd):
    async def steps(pool):
        with pytest.raises(RefusalError, match="has failed") as raised:
            await pool.run(client(), int, "Zebedee")
        logged = capfd.readouterr().err
        assert "ValueError" in logged
        assert "Zebedee" not in logged + str(raised.value)

    with_pool(steps)


def test_the_shelf_is_bounded_in_number_size_and_time():
    async def steps():
        kept = shelf.ExpiringCache(seconds=0.01)
        keys = [kept.put(number, 1) for number in range(shelf.MAX_ITEMS + 1)]
        assert [kept.get(key) for key in keys[:2]] == [None, 1]
        large = kept.put("large", shelf.MAX_BYTES - 1)
        assert [kept.get(key) for key in (*keys[-2:], large)] == [None, shelf.MAX_ITEMS, "large"]
        await asyncio.sleep(0.05)
        assert kept.get(large) is None

    asyncio.run(steps())


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_long_plan_blocks_nothing_and_ends_with_the_server(tmp_path, stop, code):
    def at_work():
        seen = []
        for process in served.descendants():
            with suppress(psutil.NoSuchProcess):
                if "api.web.offload.runner" in process.cmdline():
                    seen.append(process.cpu_times().user)
        return max(seen, default=0) > 1

    with ThreadPoolExecutor() as threads, Served(tmp_path, "--workers", "1") as served:
        form = {"week": WEEK, "policy": "UEE"}
        files = clinic_files(clinic_list(others=190_000))
        long = threads.submit(served.api.post, "/plans?format=xlsx", data=form, files=files)
        wait_for(at_work, "the long plan")
        assert served.api.get("/health").status_code == 200
        assert served.api.post("/plans", data=form, files=clinic_files()).status_code == 200
        assert not long.done()

        family = served.descendants()
        assert len(family) >= 6
        served.process.send_signal(stop)
        assert served.process.wait(60) == code
        wait_for(lambda: not running(family), "every process to end", seconds=20)
        if stop == signal.SIGKILL:
            assert isinstance(long.exception(), httpx.TransportError)
        else:
            assert "stopping" in fault_of(long.result(), 503, "unavailable")["cause"]
    assert "Traceback" not in served.log.read_text()


@pytest.mark.chaos
def test_an_outage_is_reported_and_outlived(tmp_path, redis_server):
    def health(status):
        answer = served.api.get("/health")
        return answer.status_code == status and answer

    def submit():
        return served.api.post("/campaigns", data={"name": "c", "weeks": 1}, files=clinic_files())

    with Postgres() as postgres:
        urls = {"THEATRE_DB": postgres.url(), "THEATRE_BROKER": redis_server.url}
        with Served(tmp_path, THEATRE_TOKEN=TOKEN, THEATRE_LEASE_SECONDS="2", **urls) as served:
            assert submit().status_code == 201

            redis_server.stop()
            down = wait_for(lambda: health(503), "the broker to be missed")
            assert "The broker redis://" in fault_of(down, 503, "unavailable")["cause"]
            assert "The broker" in fault_of(submit(), 503, "unavailable")["cause"]
            assert "The broker" in served.api.get("/campaigns/c").json()["setback"]
            assert "redis://" not in served.web.get("/api/v1/health").text
            redis_server.start()
            wait_for(lambda: health(200), "the broker's return")

            postgres.stop()
            lost = served.api.get("/campaigns/c/weekly_plans")
            assert "The database postgresql://" in fault_of(lost, 503, "unavailable")["cause"]
            plan = served.api.post("/plans", data={"week": WEEK}, files=clinic_files())
            assert plan.status_code == 200
            postgres.start()
            wait_for(lambda: health(200), "the database's return")
            assert submit().status_code == 200
    said = down.text + lost.text + served.log.read_text()
    assert postgres.password not in said
    assert redis_server.password not in said
