"""Hospitals. Each change is a revision, stored whole and in one transaction."""

import zlib
from typing import Any, NamedTuple

from sqlalchemy import Connection, Engine, insert, select
from sqlmodel import SQLModel

from planner.booking.hospital import Hospital
from planner.errors import Fault, InputError
from planner.store.engine import execute, transaction
from planner.store.scrubbing import scrub
from planner.store.tables import AppointmentRecord
from planner.wording import quoted, some

#: How many revisions are kept, and so how far back changes can be undone.
KEPT_REVISIONS = 100
#: The columns of `booked_cases`, after the hospital and its revision.
BOOKED_COLUMNS = tuple(AppointmentRecord.model_fields)[1:]

_APPOINTMENTS = SQLModel.metadata.tables[str(AppointmentRecord.__tablename__)]


class UnknownHospitalError(InputError):
    """No hospital is stored under the name."""


class StaleRevisionError(InputError):
    """The change was made on a revision that is no longer the latest."""


class Revision(NamedTuple):
    """`made_from` is the revision that undoing this one brings back, if it is still kept."""

    hospital: Hospital
    number: int
    summary: str
    made_from: int | None


def hospital_names(engine: Engine) -> list[str]:
    """The most recently changed first."""
    sql = """SELECT h.name FROM hospitals h JOIN hospital_revisions r
        ON r.hospital = h.name AND r.number = h.revision ORDER BY r.created_at DESC, h.name"""
    return [row.name for row in execute(engine, sql)]


def read_hospital(engine: Engine, name: str, number: int | None = None) -> Revision:
    """The latest revision, or the one of this number."""
    sql = """SELECT r.number, r.summary, r.content, earlier.number AS made_from
        FROM hospitals h JOIN hospital_revisions r ON r.hospital = h.name
        LEFT JOIN hospital_revisions earlier
            ON earlier.hospital = h.name AND earlier.number = r.made_from
        WHERE h.name = :name AND r.number = COALESCE(CAST(:number AS INTEGER), h.revision)"""
    for row in execute(engine, sql, name=name, number=number) if name.isprintable() else ():
        hospital = Hospital.model_validate_json(zlib.decompress(row.content))
        return Revision(hospital, row.number, row.summary, row.made_from)
    names = hospital_names(engine)
    remedy = f"Choose from {some(names)}" if names else "Book its first weeks, or set it up"
    raise UnknownHospitalError(
        Fault(f"There is no hospital {quoted(name)}", remedy, code="unknown")
    )


def store_revision(engine: Engine, hospital: Hospital, summary: str, base: int) -> Revision:
    """Store the revision after number `base`, which is 0 for a new hospital."""
    return _store(engine, Revision(hospital, base + 1, summary, base or None))


def undo(engine: Engine, name: str, base: int, identity: str = "") -> Revision:
    """Bring back what revision `base` replaced, as a new revision. Undoing again goes further."""
    latest = read_hospital(engine, name)
    refuse_namesake(name, latest.hospital.identity, identity)
    refuse_stale(name, latest.number, base)
    return _store(engine, read_earlier(engine, latest)._replace(number=base + 1))


def read_earlier(engine: Engine, revision: Revision) -> Revision:
    name = revision.hospital.name
    if revision.made_from is None:
        cause = f"{name} has no earlier revision to go back to"
        raise InputError(Fault(cause, "To start afresh, delete the hospital"))
    return read_hospital(engine, name, revision.made_from)


def refuse_stale(name: str, latest: int, base: int) -> None:
    if latest != base:
        cause = f"Somebody else has changed {name} meanwhile, so nothing was saved"
        remedy = "Look at it as it is now, and make the change again"
        if not base:
            cause, remedy = f"There is a hospital {quoted(name)} already", "Choose another name"
        raise StaleRevisionError(Fault(cause, remedy, setting="revision"))


def refuse_namesake(name: str, stored: str, meant: str) -> None:
    """Revisions count from 1 again after a delete, so only their identities tell the two apart."""
    if meant and meant != stored:
        cause = f"{name} was deleted and set up again meanwhile, so nothing was saved"
        remedy = "Look at it as it is now, and make the change again"
        raise StaleRevisionError(Fault(cause, remedy, setting="revision"))


def delete_hospital(engine: Engine, name: str) -> str:
    """Remove the hospital with its list, every revision, and the simulations of its outlook.

    Gives the warning of `scrub`, if there is one.
    """
    read_hospital(engine, name)
    with transaction(engine) as db:
        sql = "DELETE FROM campaigns WHERE substr(name, 1, :length) = :prefix"
        execute(db, sql, prefix=outlook_prefix(name), length=len(outlook_prefix(name)))
        execute(db, "DELETE FROM hospitals WHERE name = :name", name=name)
    return scrub(engine, name)


def outlook_prefix(name: str) -> str:
    """How the name of each campaign starts that was made from the hospital's list."""
    return f"Outlook for {name[:80]} ({zlib.crc32(name.encode()):08x})"


def booked_rows(hospital: Hospital) -> list[dict[str, Any]]:
    """The appointments under `BOOKED_COLUMNS`, by day, room and time."""
    rooms = {room: at for at, room in enumerate(hospital.theatre.rooms)}
    rows = [
        (
            *appointment.session,
            appointment.start.isoformat("minutes"),
            case_id,
            (case := hospital.cases[case_id]).duration_minutes,
            case.priority,
            case.due_on,
            case.surgeon,
            appointment.state,
        )
        for case_id, appointment in hospital.appointments.items()
    ]
    rows.sort(key=lambda row: (row[0], rooms.get(row[1], -1), row[4]))
    return [dict(zip(BOOKED_COLUMNS, row, strict=True)) for row in rows]


def _store(engine: Engine, revision: Revision) -> Revision:
    hospital, number = revision.hospital, revision.number
    content = zlib.compress(_as_json(hospital).encode(), 1)
    key: dict[str, Any] = {"name": hospital.name, "number": number}
    with transaction(engine) as db:
        found = execute(db, "SELECT revision, identity FROM hospitals WHERE name = :name", **key)
        if found and number > 1:
            refuse_namesake(hospital.name, found[0].identity, hospital.identity)
        refuse_stale(hospital.name, found[0].revision if found else 0, number - 1)
        sql = """INSERT INTO hospitals (name, revision, identity) VALUES (:name, :number, :identity)
            ON CONFLICT (name) DO UPDATE SET revision = :number, identity = :identity"""
        execute(db, sql, **key, identity=hospital.identity)
        sql = """INSERT INTO hospital_revisions
            (hospital, number, made_from, summary, created_at, content)
            VALUES (:name, :number, :made_from, :summary, {now}, :content)"""
        execute(
            db, sql, **key, made_from=revision.made_from, summary=revision.summary, content=content
        )
        sql = "DELETE FROM hospital_revisions WHERE hospital = :name AND number <= :old"
        execute(db, sql, **key, old=number - KEPT_REVISIONS)
        _write_appointments(db, hospital)
    return revision


def _as_json(hospital: Hospital) -> str:
    """Cases leave out their defaults, which would be over half of the text.

    The settings keep theirs, so that a later release's defaults cannot change a stored theatre.
    """
    # `today` has no default, so neither object is ever empty.
    brief = {"cases", "today"}
    cases = hospital.model_dump_json(include=brief, exclude_defaults=True)
    rest = hospital.model_dump_json(exclude=brief)
    return f"{rest.removesuffix('}')},{cases.removeprefix('{')}"


def _write_appointments(db: Connection, hospital: Hospital) -> None:
    """Only the rows that differ are written."""
    columns = _APPOINTMENTS.c
    here = columns.hospital == hospital.name
    stored = set(map(tuple, db.execute(select(*columns[BOOKED_COLUMNS]).where(here)).all()))
    wanted = {tuple(row.values()): row for row in booked_rows(hospital)}
    stale = [row[BOOKED_COLUMNS.index("case_id")] for row in stored.difference(wanted)]
    for at in range(0, len(stale), 500):
        db.execute(_APPOINTMENTS.delete().where(here, columns.case_id.in_(stale[at : at + 500])))
    if fresh := [row for values, row in wanted.items() if values not in stored]:
        db.execute(insert(_APPOINTMENTS).values(hospital=hospital.name), fresh)
