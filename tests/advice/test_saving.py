"""Saved advice means the same however the theatre file is spelt."""

import codecs
import random
import re

import pytest

from planner import InputError, load_theatre
from planner.files.theatre import theatre_text
from planner.workflows.advice.saving import save_theatre

TOP = """# Agreed in March.
rooms = ["1", "Main = east"]
days = ["Mon", "Tue"]
sessions.morning = { start = "08:00", minutes = 240 }  # no slack
disciplines = { GS = {}, URO = {} }
"""
ROW = '["GS/-", "-"]'
CLOSED = '{ date = 2027-03-29, note = "[x] # y" }'
EXTRA = '{ date = 2027-01-16, kind = "morning", room = "1", discipline = "GS" }'
EXTRA_TABLE = """[[calendar.extra]]  # Saturday {0}
date = 2027-01-{0}
kind = "morning"
room = "1"
discipline = "GS"
"""
CLOSED_TABLE = "[[calendar.closed]]\ndate = 2027-03-29\nnote = '''\n[schedule]\n1 = 2\n'''\n"
WEEKLY = 'room = "1"', 'day = "Sun"', 'kind = "morning"', 'discipline = "GS"'
#: The spellings of each part: its lines above the first table, and its tables.
PARTS = {
    "schedule": [
        ([], []),
        ([], ["[schedule]  # to come\n"]),
        ([], [f"[schedule]\n1 = {ROW}  # the large room\n"]),
        ([], ["[ 'schedule' ]\n  \"1\" = [\n    'GS/-',\n    '-',\n  ]  # by day\n# The end.\n"]),
        ([f"schedule = {{ 1 = {ROW} }}  # inline\n"], []),
        (["schedule = {}\n"], []),
        ([f"schedule.1 = {ROW}  # dotted\n"], []),
        ([f"schedule.1 = {ROW}\n", "schedule.'Main = east' = ['-', '-']\n"], []),
    ],
    "calendar": [
        ([], []),
        (["calendar = {}\n"], []),
        ([f"calendar = {{ closed = [{CLOSED}] }}  # Easter\n"], []),
        ([f"calendar = {{ extra = [{EXTRA}], closed = [{CLOSED}] }}\n"], []),
        ([f"calendar.closed = [{CLOSED}]  # Easter\n"], []),
        ([f"calendar.closed = [{CLOSED}]\n", f"calendar.extra = [{EXTRA}]  # granted\n"], []),
        (["calendar.extra = []\n"], [CLOSED_TABLE]),
        ([], [f"[calendar]\nextra = [\n  # first\n  {EXTRA}  # no comma\n]\nclosed = []\n"]),
        ([], [f"[calendar]\nclosed = [{CLOSED}]\n"]),
        ([], [EXTRA_TABLE.format(16), CLOSED_TABLE, EXTRA_TABLE.format(23)]),
    ],
    "rota": [
        ([], []),
        ([f"rota = [{{ {', '.join(WEEKLY)} }}]  # agreed\n"], []),
        ([], ["[[rota]]  # Sundays\n" + "\n".join(WEEKLY) + "\n"]),
    ],
    "list": [
        ([], ['[list.columns]\nduration = "Minutes"\n']),
        ([], ['[list]\nprocedure_minutes = "minutes.csv"  # measured\n']),
        (['list = { procedure_minutes = "minutes.csv" }\n'], []),
        (['list.procedure_minutes = "minutes.csv"\n', 'list.date_order\u00a0= "dmy"\n'], []),
    ],
}


def with_advice(theatre):
    data = theatre.model_dump()
    data["schedule"] = {"1": ("URO/-", "GS/-"), "Main = east": ("-", "URO/-")}
    session = {"kind": "morning", "room": "Main = east", "discipline": "URO"}
    data["calendar"]["extra"] += tuple({**session, "date": f"2027-02-{day}"} for day in (13, 20))
    data["rota"] += ({**session, "day": "Mon", "from": "2027-03-01"},)
    return load_theatre(data)


@pytest.mark.parametrize("seed", range(4))
def test_any_spelling_takes_the_advice_and_keeps_its_comments(tmp_path, seed):
    chance, source = random.Random(seed), tmp_path / "theatre.toml"
    (tmp_path / "minutes.csv").write_text("procedure,minutes\nHernia,75\n")
    for attempt in range(30):
        chosen = [chance.choice(spellings) for spellings in PARTS.values()]
        lines = [line for part, _ in chosen for line in part]
        tables = [table for _, part in chosen for table in part]
        chance.shuffle(lines)
        chance.shuffle(tables)
        text = "".join([TOP, *lines, *tables]).removesuffix(chance.choice(["", "\n"]))
        mark, end = chance.choice([b"", codecs.BOM_UTF8]), chance.choice(["\n", "\r\n"])
        source.write_bytes(mark + text.replace("\n", end).encode())
        target = chance.choice([source, tmp_path / str(attempt) / "new.toml"])
        before = load_theatre(source)

        save_theatre(before, with_advice(before), source, target)

        assert load_theatre(target) == with_advice(before), text
        saved = target.read_bytes()
        assert saved.startswith(mark + b"# Agreed")
        assert set(re.findall("\r?\n", saved.decode())) == {end}
        assert re.findall(r"# \w+", saved.decode()) == re.findall(r"# \w+", text)
        assert theatre_text(load_theatre(target))


def test_a_file_that_was_edited_meanwhile_is_left_alone(tmp_path):
    (file := tmp_path / "theatre.toml").write_text(TOP)
    before = load_theatre(file)
    file.write_text(edited := TOP.replace("240", "300"))
    with pytest.raises(InputError, match=r"Nothing was saved.*edited meanwhile"):
        save_theatre(before, with_advice(before), file, file)
    assert file.read_text() == edited
    assert list(tmp_path.iterdir()) == [file]


def test_a_private_file_stays_private_and_a_link_stays_a_link(tmp_path):
    (file := tmp_path / "theatre.toml").write_text(TOP)
    file.chmod(0o600)
    (link := tmp_path / "link.toml").symlink_to(file)
    before = load_theatre(link)
    save_theatre(before, with_advice(before), link, link)
    assert link.is_symlink()
    assert file.stat().st_mode & 0o777 == 0o600
    assert load_theatre(file) == with_advice(before)


def test_a_download_that_would_mean_something_else_is_refused():
    theatre = load_theatre()
    with pytest.raises(InputError, match="means the same"):
        theatre_text(theatre.model_copy(update={"rooms": ("1",)}))
