"""A week small enough to plan by hand.

Room 1 has four hours on Monday and on Tuesday for X. Y has no session. With f2 in class C, a
score is the days waited, so the best plan books a and b on Monday (200 + 150, each for two
hours) and c on Tuesday (120 for three). Then d no longer fits, e is too long and y has no session.
"""

THEATRE = """name = "Ward <i>"
slot_minutes = 60
days = ["Mon", "Tue"]
rooms = ["1", "2"]
sessions.full-day = { start = "08:00", minutes = 270, slack_minutes = 30 }
disciplines = { X = { name = "Eyes" }, Y = {} }
schedule = { 1 = ["X", "X"] }
"""
A, B, C = "<b>=1+1", "=1+1", "00017"
LIST = f"""case_id,discipline,duration_minutes,priority,days_waited,Surname,Ward
{A},X,120,C,200,Rossi,<u>West
{B},X,120,C,150,Bianchi,=East
{C},X,180,C,120,Verdi,
d,X,180,C,100,Neri,
e,X,300,C,10,Gallo,
y,Y,60,C,95,Conti,
"""
VALUE = 2 * 200 + 2 * 150 + 3 * 120
