"""Set up asks how urgent a class is when the draft cannot tell."""

LIST = "id,specialty,duration,priority,date added\n1,ENT,60,Urgent,2026-12-14\n"
LIST += "2,ENT,60,Amber,2026-12-14\n"


def test_the_answer_is_chosen_on_the_page(server):
    sent = server.web.post("/uploads", data={"name": "Amber"}, files={"list": ("a.csv", LIST)})
    asked = sent.headers["location"]
    assert '<option value="Amber=Soon"' in server.web.get(asked).text
    answer = {"earlier": asked.rpartition("/")[2], "priority_alias": "Amber=Soon"}
    drafted = server.web.post("/uploads", data=answer).headers["location"]
    assert drafted.endswith("/theatre")
    assert 'value="Soon"' in server.web.get(drafted).text
