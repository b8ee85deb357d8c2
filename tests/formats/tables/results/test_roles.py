"""Results in the shapes that organisers publish."""

import pytest

from tests.formats.conftest import assigned

PREFS = "student,choice 1,choice 2,choice 3\ns1,A,B,C\ns2,A,C,B\ns3,B,A,C\ns4,C,B,A\n"
CHOICES = "student,choice 1,choice 2|Ann Lee,Art,Law|Bo Wu,Law,Art"
RESULT = "s1: A | s2: A | s3: B"
READ = {
    "rank and supervisor": "Student,Project,Supervisor,Rank,Score\ns1,A,t1,1,0.9\ns2,A,t1,1,0.8\ns3,B,t2,1,1\n",
    "which choice": "No.,Name,Allocated project,Choice obtained\n1,s1,A,1\n2,s2,A,1\n3,s3,B,2\n4,s4,Unassigned,\n",
    "code and title": "Student,Project ID,Project title\ns1,A,Art\ns2,A,Art\ns3,B,Botany\n",
    "agents across": "Project,Supervisor,Student 1,Student 2\nA,t1,s1,s2\nB,t2,s3,\nC,t3,,\n",
    "agents across, past the header": "Project,Students\nA,s1,s2\nB,s3\nC\nUnassigned,s4\n",
    "agents across, no header": "A,s1,s2\nB,s3\n",
    "agents in one cell": "Project,Size,Members\nA,2,\"['s1', 's2']\"\nB,1,s3\nC,0,[]\n",
    "a column for each good": "A,B,C\ns1,s3,\ns2,,\n",
    "a row for each good": "project,s1,s2,s3,s4\nA,1,1,0,0\nB,0,0,1,0\n",
    "a status that only repeats the result": "student,course,status\ns1,A,ok\ns2,A,ok\ns3,B,ok\ns4,,unmatched\n",
    "no header, with ranks": "s1,A,1\ns2,A,1\ns3,B,1\ns4,-1,\n",
    "unknown headers": "Wer,Note,Was\ns1,gut,A\ns2,gut,A\ns3,gut,B\n",
    "a column of those who wait": "Project,Students,Waitlist\nA,s1;s2,s4\nB,s3,\nTotal,3,1\n",
    "ticks": "student,A,B,C\ns1,x,,\ns2,x,,\ns3,,x,\n",
}
ASKED = {
    "no header, with scores": "A,s1,0.9\nA,s2,0.4\nB,s3,1.0\n",
    "decisions": "Name,Project,Outcome\ns1,A,Offer\ns2,A,Offer\ns3,B,Offer\ns4,B,No luck\n",
    "a waiting list": "student,course,state\ns1,A,enrolled\ns2,A,enrolled\ns3,B,enrolled\ns4,B,waitlisted\n",
    "every pair, flagged": "student,course,x\ns1,A,1\ns1,B,0\ns2,A,1\ns3,B,1\n",
    "merged cells": "Project,Student\nA,s1\n,s2\nB,s3\n",
    "two rounds": "student,old project,new project\ns1,B,A\ns2,A,A\ns3,A,B\n",
    "partners": "name,partner,project\ns1,s2,A\ns2,s1,A\ns3,s4,B\n",
}


@pytest.fixture
def check(follow, tmp_path):
    def call(text, prefs=PREFS):
        (tmp_path / "prefs.csv").write_text(prefs)
        (tmp_path / "result.csv").write_text(text)
        files = tmp_path / "prefs.csv", tmp_path / "result.csv"
        return follow("check", *files, "--capacity", 2, "--property", "feasibility", "--json")

    return call


@pytest.mark.parametrize("case", [*READ, *ASKED])
def test_a_published_result(check, case):
    done = check((READ | ASKED)[case])
    assert (assigned(done), bool(done.asked)) == (RESULT, case in ASKED)


@pytest.mark.parametrize(
    "text",
    [
        "student,rank,project\n1,2,2\n2,2,3\n3,1,3\n",
        "Student,Allocated,Project\n1,1,2\n2,1,3\n3,1,3\n",
        "project,1,2,3\n1,0,0,0\n2,1,0,0\n3,0,1,1\n",
        "Project ID,Number of students,Students\n2,1,1\n3,2,2;3\n",
        "project,student\n2,1\n3,2\n3,3\n",
        "project,student 1,student 2\n1,,\n2,1,\n3,2,3\n",
        ",student,project\n0,1,2\n1,2,3\n2,3,3\n",
        "student,choice 1,choice 2,result\n1,1,2,2\n2,2,3,3\n3,3,1,3\n",
    ],
)
def test_headers_decide_where_agents_and_goods_are_both_numbers(check, text):
    done = check(text, "student,choice 1,choice 2\n1,1,2\n2,2,3\n3,3,1\n")
    assert (assigned(done), done.asked) == ("1: 2 | 2: 3 | 3: 3", "")


def test_every_unknown_name_is_listed(check):
    done = check("student,project\nx1,A\ns2,Z\nx2,B\n")
    assert done.status == 2 and all(name in done.err for name in ("'x1'", "'Z'", "'x2'"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Student,Allocation|Ann Lee,Law (2nd choice)|Bo Wu,Art - choice 2", "Ann Lee: Law | Bo Wu: Art"),
        ("Project,Students|Art,Ann Lee (1st); Bo Wu (2nd)", "Ann Lee: Art | Bo Wu: Art"),
        ("Surname,First name,Seminar|Lee,Ann,Art|Wu,Bo,Law", "Ann Lee: Art | Bo Wu: Law"),
        ("Student,Allocation|Ann Lee,Law (waitlist)|Bo Wu,Art", None),
    ],
)
def test_results_as_they_are_announced(command, table, text, expected):
    done = command("check", table(CHOICES), table(text, "r.csv"), "--capacity=2", "--property=feasibility", "--json")
    assert (None if done.status == 2 else assigned(done)) == expected


@pytest.mark.parametrize(("agent", "good"), [("Sum", "b"), ("agent", "b"), ("y", "good"), ("agent", "good")])
def test_names_that_are_also_words_of_a_table(command, table, agent, good):
    choices = table(f"id,1st,2nd|x,a,{good}|{agent},{good},a")
    result = table(f"agent,good|x,a|{agent},{good}", "r.csv")
    done = command("check", choices, result, "--capacity=1", "--property=feasibility", "--json")
    assert set(assigned(done).split(" | ")) == {"x: a", f"{agent}: {good}"}


@pytest.mark.parametrize("option", ["--result-good=1", "--result-rows=1=Bo Wu"])
def test_an_option_that_takes_the_column_of_the_agents_is_refused(command, table, option):
    done = command("check", table(CHOICES), table("Ann Lee,Art|Bo Wu,Law", "r.csv"), "--capacity=1", option)
    assert done.status == 2 and "r.csv: line 1: expected a column of agents" in done.err
