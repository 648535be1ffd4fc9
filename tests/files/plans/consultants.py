"""A has room 1 on Monday and Tuesday mornings, and B has room 2 every other Tuesday morning."""

ROTA = """
name = "Consultants"
rooms = ["1", "2"]
days = ["Mon", "Tue"]
sessions.morning = { start = "08:00", minutes = 240 }
disciplines.GS = { name = "General surgery" }
surgeons = { A = { name = "Ada <i>é</i>" }, B = { name = "Bo" } }
list = { hold = { Fit = "No" }, first = { Place = "1st" }, last = { Place = "End" } }

[[rota]]
room = "1"
day = "Mon"
kind = "morning"
discipline = "GS"
surgeon = "A"

[[rota]]
room = "1"
day = "Tue"
kind = "morning"
discipline = "GS"
surgeon = "A"

[[rota]]
room = "2"
day = "Tue"
kind = "morning"
discipline = "GS"
surgeon = "B"
every_weeks = 2
from = 2027-01-12

[[calendar.minutes]]
date = 2027-01-19
surgeon = "A"
minutes = 180
"""

ADA_AWAY = """
[[calendar.away]]
date = 2027-01-12
surgeon = "A"
"""

SCHEDULE = """
[schedule]
2 = ["GS/-", "GS/-"]
"""

LIST = """\
case_id,discipline,duration,priority,entered_on,surgeon,unavailable_from,unavailable_until,Fit,Place
late,GS,60,A,2026-12-01,A,,,Yes,End
joint,GS,60,A,2026-12-02,A + B,,,Yes,
pooled,GS,60,A,2026-12-03,,,,Yes,
early,GS,60,A,2026-12-04,A,,,Yes,1st
bo-1,GS,120,A,2026-12-05,B,,,Yes,
bo-2,GS,120,A,2026-12-06,B,,,Yes,
held,GS,60,A,2026-12-07,A,,,No,
abroad,GS,60,A,2026-12-08,A,2027-01-09,2027-01-15,Yes,
"""
