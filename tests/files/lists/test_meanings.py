"""What a list's words, codes and headings mean, where a wrong guess would harm a patient."""

import datetime as dt

import pytest

from planner.errors import InputError
from planner.files.base.source import Upload
from planner.files.lists.urgency import urgency_of
from planner.files.theatre import load_theatre
from planner.model.list_format import ListOptions
from planner.workflows.draft import drafted_theatre
from tests.files.exports import EMPOLI, HEADINGS, MONDAY, ROWS, TABLE, read, refusal, told


def theatre_with(**changes):
    return load_theatre(EMPOLI.model_dump() | changes)


def with_limits(days):
    return theatre_with(priorities={code: {"max_wait_days": n} for code, n in days.items()})


NHS = theatre_with(priorities="nhs")
WARDS = theatre_with(wards={"West": {"beds": 4}})


def column(heading, cells, others="id,specialty,duration,date added", values="GS,60,2026-12-14"):
    rows = (f'X{n},{values},"{cell}"\n' for n, cell in enumerate(cells))
    return f"{others},{heading}\n" + "".join(rows)


def extra(heading, cells):
    return column(heading, cells, "id,specialty,duration,date added,class", "GS,60,2026-12-14,A")


def draft(text, preset=None, **how):
    return drafted_theatre(Upload("list.csv", text.encode()), "X", ListOptions(**how), preset)


def limits(waiting):
    return [(case.due_on - case.entered_on).days for case in waiting]


def warned(waiting):
    return " ".join(map(told, waiting.warnings))


WORDS = {
    "cancer": "Two Week Wait|2WW|2-week wait|2 Week Rule|TWR|USC|USOC|Urgent suspected cancer|FDS"
    "|Faster diagnosis|Fast track|62 day|Red flag|Oncologico|Sospetto tumore|Sospecha de cáncer"
    "|Neoplasia maligna|Krebsverdacht|Onkologisch|Cancérologie|3 - Two week wait",
    "emergency": "Emergency|Notfall|Urgência diferida|Inmediata|P1b",
    "very-urgent": "Muito prioritário|Très urgent|Sehr dringend|Urgentissimo",
    "urgent": "Urgent (non-cancer)|Urgent - not 2WW|Urgent, cancer excluded|Non differibile"
    "|Indifferibile|Nicht aufschiebbar|Non-elective|High priority|Prioridad alta|Sim|URGENT",
    "soon": "Semi-urgent|Semiurgente|Semi-elective|Preferente|Prioritário|Urgence moyenne",
    "routine": "Non-emergency|Not an emergency|Not urgent|NonUrgent|Not very urgent|Non urgente"
    "|Nicht dringlich|Kein Notfall|No urgente|Não urgente|Sem urgência|Sans urgence|Pas d'urgence"
    "|Pas urgent|Non-cancer|Not suspected cancer|No oncológico|Non prioritaire|Low urgency"
    "|Urgent: no|Elektiv|Programmé|Ordinaria|Eletiva|No preferente|Senza urgenza",
    "postponed": "P5|P6|P6 - patient choice",
    None: "Amber|Not known|Medical|TBC|B|Status X",
}


@pytest.mark.parametrize("level", WORDS)
def test_the_urgency_of_words(level):
    assert [word for word in WORDS[level].split("|") if urgency_of(word).level != level] == []


@pytest.mark.parametrize(
    ("heading", "words", "days"),
    [
        ("Priority", ["Routine", "Urgent", "Two Week Wait"], [90, 30, 15]),
        ("Urgency", ["Non-emergency", "Urgent", "Routine"], [90, 30, 90]),
        ("PRIORITY_TYPE_CODE", [1, 2, 3], [90, 30, 15]),
        ("ServiceRequestPriorityType", ["01", "03"], [90, 15]),
        ("Nível de prioridade", [1, 2, 3, 4], [90, 60, 15, 3]),
        ("Prioridade", ["Nível 1", "Nível 3"], [90, 15]),
        ("Priority", ["1 - Routine", "2 - Urgent", "3 - 2WW"], [90, 30, 15]),
        ("Priority", ["Urgency 1", "Urgency 2", "Urgency 3"], [30, 60, 90]),
        ("Priority", ["3 months", "4 weeks", "Cancer 62 day", "1 year"], [90, 28, 14, 365]),
        ("P Code", [3, 4], [90, 126]),
        ("RCS priority", ["1b", 2, 6], [3, 28, 3650]),
        ("Priority", ["P3 - under 3 months", "P4 - over 3 months"], [90, 126]),
        ("Urgent", [0, 1], [60, 30]),
    ],
)
def test_a_draft_ranks_the_classes(heading, words, days):
    waiting = draft(column(heading, words)).waiting
    assert limits(waiting) == days
    assert "reversed" not in warned(waiting)


@pytest.mark.parametrize(
    ("words", "asked"),
    [
        (["Urgent", "Amber"], ["Amber"]),
        (["U", "R", "C"], ["C"]),
        (["A1", "B", "C"], ["A1"]),
        (["Amber"], ["Amber"]),
    ],
)
def test_a_draft_asks_about_a_class_that_it_cannot_rank(words, asked):
    with pytest.raises(InputError) as caught:
        draft(column("Priority", words))
    assert caught.value.words == asked
    assert f"--priority-alias {asked[0]}=CLASS" in told(caught.value)
    answered = draft(column("Priority", words), priority_alias=[f"{asked[0]}=7 days"])
    assert limits(answered.waiting)[words.index(asked[0])] == 7


def test_a_draft_asks_about_a_code_that_the_dictionary_lacks():
    with pytest.raises(InputError, match="under 'Priority Type': '4'"):
        draft(column("Priority Type", [1, 2, 4]))


def test_a_draft_has_the_codes_that_the_next_export_may_hold():
    theatre = load_theatre(Upload("t.toml", draft(column("Priority Type", [1])).text.encode()))
    assert limits(read(column("Priority Type", [3, 2]), theatre)) == [15, 30]


@pytest.mark.parametrize(
    ("heading", "words", "days"),
    [
        ("PRIORITY_TYPE_CODE", [1, 2, 3], {"1": 30, "2": 60, "3": 90}),
        ("Nível de prioridade", [1, 2], {"1": 30, "2": 60}),
        ("Priority", ["2 Week Wait"], {"Routine": 90, "2 Week Wait": 90}),
        ("Priority", ["Non-emergency", "Urgent"], {"Non-emergency": 3, "Urgent": 30}),
    ],
)
def test_a_theatre_keeps_classes_that_look_reversed_and_warns(heading, words, days):
    waiting = read(column(heading, words), with_limits(days))
    assert limits(waiting) == [days[str(word)] for word in words]
    assert "classes look reversed" in waiting.assumptions[0]


def test_codes_that_are_mapped_the_right_way_get_no_warning():
    theatre, text = theatre_with(priorities="australia"), column("Priority Type", [1, 3])
    assert read(text, theatre, priorities={"1": "3", "3": "1"}).warnings == ()


def test_a_code_finds_the_class_that_it_stands_for():
    assert [case.priority for case in read(column("P Code", [3, "4.0"]), NHS)] == ["P3", "P4"]
    assert "read as P codes: 2 as P2" in warned(read(column("Priority", [2, 4]), NHS))
    assert len(refusal(column("Priority Type", [2, 3]), theatre=NHS).faults) == 2
    assert len(refusal(column("Priority", [1, 2, 3]), theatre=NHS).faults) == 3
    named = with_limits({"Urgent": 28, "Routine": 126})
    assert limits(read(column("Priority Type", [1, 2]), named)) == [126, 28]


def test_patients_who_chose_to_wait_are_held_by_a_draft_and_can_be_left_out():
    text, remedy = column("Priority", ["P2", "P6", "P5"]), "--hold Priority=P6 --hold"
    assert [case.hold for case in draft(text).waiting] == [False, True, True]
    assert remedy in told(refusal(text, theatre=NHS))
    assert len(read(text, NHS, without={"Priority": ["P5", "P6"]}).cases) == 1


@pytest.mark.parametrize(
    ("heading", "dead", "alive"),
    [
        ("Date of Death", "2026-11-30", ""),
        ("DOD", "01/02/2026", "01/01/1900"),
        ("DeceasedFlag", "Y", "N"),
        ("DATEOFDEATH", "20261130", "NULL"),
        ("Data decesso", "30/11/2026", "00/00/0000"),
        ("Éxitus", "Sí", "No"),
        ("Óbito", "1", "0"),
        ("Sterbedatum", "30.11.2026", "31.12.9999"),
        ("Décédé", "Oui", "Non"),
        ("Death status", "Formal", "Alive"),
        ("Alive", "N", "Y"),
        ("Status", "Removed - patient died", "Not deceased"),
        ("Notes", "RIP", "Wife died"),
        ("Stato", "Deceduta", "In attesa"),
        ("Situação", "Óbito", "Ativo"),
        ("Patientenstatus", "verstorben", "wartend"),
    ],
)
def test_a_patient_who_has_died_is_left_out_and_counted(heading, dead, alive):
    waiting = read(extra(heading, [dead, alive]))
    assert [case.case_id for case in waiting] == ["X1"]
    assert f"'{heading}', 1 left out as deceased" in "".join(waiting.notes())
    assert f"'{dead}'" not in "".join(waiting.notes())


def test_a_death_is_found_far_down_a_list_but_not_a_donor_s():
    assert len(read(extra("Alert", [""] * 400 + ["Deceased"])).cases) == 400
    assert len(read(extra("Donor type", ["Deceased", "Living"])).cases) == 2
    assert len(read(extra("Living alone", ["N", "Y"])).cases) == 2
    assert len(read(extra("Surname", ["Dead", "Tod"])).cases) == 2


@pytest.mark.parametrize(
    ("heading", "codes", "nights"),
    [
        ("Intended Management", [1, 2, 3, 4, 5, 8, 9], [1, 0, 1, 0, 1, 0, 0]),
        ("INTENDED_MANAGEMENT_CODE", ["1 - Overnight", "02", "Day case"], [1, 0, 0]),
        ("Patient Classification", [1, 2, 3, 4, "Ordinary admission"], [1, 0, 0, 1, 1]),
        ("Regime di ricovero", [1, 2], [1, 0]),
        ("Day case", [1, 0], [0, 1]),
    ],
)
def test_codes_for_a_stay(heading, codes, nights):
    for columns in ({}, {"day_case": heading}):
        assert [c.nights for c in read(extra(heading, codes), WARDS, columns=columns)] == nights


def test_a_local_code_for_a_stay_is_no_yes():
    text, named = extra("Admission type", [1]), {"day_case": "Admission type"}
    assert "not a known code" in str(refusal(text, theatre=WARDS, columns=named))


def log(headings, times):
    return f"id,specialty,class,date added,{headings}\n1,GS,A,2026-11-16,{times}\n"


@pytest.mark.parametrize(
    "headings",
    [
        "In Room,Surgery Start,Surgery End,Out of Room",
        "Patient In OR Time,Start time,End time,Patient Out OR Time",
        "Time into theatre,Knife to skin,Closure,Left theatre",
        "Ingresso in sala,Inizio intervento,Fine intervento,Uscita dalla sala",
        "Entrada quirófano,Inicio,Fin,Salida quirófano",
        "Entrada na sala,Início da cirurgia,Fim da cirurgia,Saída da sala",
        "Saal ein,Schnitt,Naht,Saal aus",
        "Entrée en salle,Incision,Fermeture,Sortie de salle",
    ],
)
def test_the_time_in_the_room_outranks_knife_time(headings):
    for day in ("", "2026-11-17 "):
        times = [day + time for time in ("08:00", "08:30", "09:10", "09:30")]
        waiting = read(log(headings, ",".join(times)))
        assert (waiting.cases[0].duration_minutes, waiting.warnings) == (90, ())
    knife = read(log(",".join(headings.split(",")[1:3]), "08:30,09:10"))
    assert knife.cases[0].duration_minutes == 40
    assert ("knife time" in warned(knife)) != ("Start time" in headings or ",Fin," in headings)


def test_knife_minutes():
    assert "knife time" in warned(read(log("Schnitt-Naht-Zeit", "40")))
    both = read(log("Knife minutes,Wheels in,Wheels out", "40,08:00,09:30"))
    assert (both.cases[0].duration_minutes, both.warnings) == (90, ())


def test_lapsed_promises_draft_no_rooms():
    text = column("TCI date", ["2025-03-01"] * 12, values="GS,240,2025-01-06")
    drafted = draft(text, as_of=MONDAY)
    assert '\nrooms = ["1"]' in drafted.text
    assert '"Sat"' not in drafted.text
    assert "promised date has passed for case X0" in warned(drafted.waiting)
    assert '\nrooms = ["1"]' in draft(text).text
    assert '\nrooms = ["1"]' not in draft(text, as_of=dt.date(2025, 1, 6)).text


@pytest.mark.parametrize(
    "heading",
    [
        "Number of Patients",
        "No. of cases",
        "PatientCount",
        "Total waiting",
        "Count",
        "N. pazienti",
        "Nº de pacientes",
        "Quantidade",
        "Anzahl Patienten",
        "Fallzahl",
        "Nombre de patients",
        "0-18 weeks",
    ],
)
def test_a_table_of_counts_is_refused(heading):
    text = f"Specialty,Priority,Weeks Waited,{heading},Minutes\nGS,A,10,14,60\nGS,B,20,35,40\n"
    assert "These rows count patients" in str(refusal(text))
    assert len(read(text, columns={"case_id": ""}).cases) == 2


@pytest.mark.parametrize("heading", ["Patient number", "Nº paciente", "Patienten-Nr.", "Ref No"])
def test_a_number_for_each_patient_is_no_count(heading):
    rows = [[heading, *HEADINGS[1:]], *ROWS]
    assert read(rows).cases == read(TABLE).cases


@pytest.mark.parametrize(
    "heading", ["RTT Period Status", "Admission Method", "Stato", "Tipo de lista", "Pain score"]
)
def test_codes_are_not_offered_as_durations(heading):
    text = column(heading, [20, 30], "id,specialty,class,date added", "GS,A,2026-12-14")
    assert "It may be" not in str(refusal(text))


@pytest.mark.parametrize(
    "heading", ["Theatre Mins", "OR minutes", "Procedure (min)", "Minuti sala", "Saal Minuten"]
)
def test_a_heading_with_minutes_is_a_duration(heading):
    text = column(heading, [45, 90], "id,specialty,class,date added", "GS,A,2026-12-14")
    assert [case.duration_minutes for case in read(text)] == [45, 90]


def test_messages_do_not_grow_with_the_list():
    rows = [[f"{n}", f"Unknown {n}", 60, "A", "2026-12-14"] for n in range(300)]
    rows += [[f"L{n}", "GS", 2000, "A", "2026-12-14"] for n in range(300)]
    rows += [[f"S{n}", "Same", 60, "A", "2026-12-14"] for n in range(300)]
    error = refusal([HEADINGS, *rows])
    assert str(error).splitlines()[50:] == ["There are 251 more fault(s)."]
    assert len(error.faults) == 301
    notes = read([HEADINGS, *rows[::-1]], skip_invalid=True).notes()
    assert len(notes) < 120
    assert max(map(len, notes)) < 400
