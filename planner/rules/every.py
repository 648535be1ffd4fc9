"""The list of rules. Where several keep a case out of a session, the first gives the reason."""

from planner.model.cases import Case
from planner.rules.admission import Admission
from planner.rules.beds import Beds
from planner.rules.discipline import OwnDiscipline
from planner.rules.equipment_rooms import EquipmentRooms
from planner.rules.equipment_units import EquipmentUnits
from planner.rules.half_day import HalfDay
from planner.rules.on_hold import OnHold
from planner.rules.one_place import OnePlace
from planner.rules.order import Order
from planner.rules.owner import Owner
from planner.rules.patient_away import PatientAway
from planner.rules.promised_date import PromisedDate
from planner.rules.ready import Ready
from planner.rules.rule import Rule
from planner.rules.session_time import SessionTime
from planner.rules.surgeon_days import SurgeonDays
from planner.rules.surgeon_in_one_room import SurgeonInOneRoom
from planner.rules.surgeon_minutes import SurgeonMinutes
from planner.rules.surgeons_per_session import SurgeonsPerSession
from planner.timetable.week import Week

RULES: list[type[Rule]] = [
    OwnDiscipline,
    SessionTime,
    OnHold,
    PromisedDate,
    Owner,
    Ready,
    PatientAway,
    Admission,
    SurgeonDays,
    HalfDay,
    EquipmentRooms,
    SurgeonInOneRoom,
    EquipmentUnits,
    SurgeonMinutes,
    SurgeonsPerSession,
    Beds,
    OnePlace,
    Order,
]


def rules_of(week: Week) -> list[Rule]:
    rules = (kind(week) for kind in RULES)
    return [rule for rule in rules if rule.applies()]


def differ(case: Case, other: Case, *more: str) -> bool:
    """Whether two versions of a case differ in a field that a rule reads, or in one of `more`.

    An entry date that is worked out from the days waited may drift, and is passed over.
    """
    if case is other or case == other:
        return False
    fields = {field for rule in RULES for field in rule.reads}.union(more, ["duration_minutes"]) - {
        "entered_on"
    }
    return any(getattr(case, field) != getattr(other, field) for field in fields)
