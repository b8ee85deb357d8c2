"""Tables in the shapes that forms export. All of them are invented."""

import pytest

from tests.formats.conftest import preferences

T1, T2, T3 = '"2025/01/06 9:00:01 AM GMT+1"', '"2025/01/06 9:02:10 AM GMT+1"', '"2025/01/07 1:15:44 PM GMT+1"'
MICROSOFT = "ID,Start time,Completion time,Email,Name,Last modified time"
M1, M2, M3 = (f"{k},1/6/25 9:0{k}:11,1/6/25 9:1{k}:12" for k in (1, 2, 3))
QUALTRICS = "StartDate,Status,Progress,Finished,ResponseId,RecipientEmail,DistributionChannel"
QUESTIONS = "Start Date,Response Type,Progress,Finished,Response ID,Recipient Email,Distribution Channel"
IMPORT = '"{""ImportId"":""x""}"'
WHEN = "2025-01-06 09:00:01"

READ = {
    "google dropdowns": (
        f"Timestamp,Email Address,Full name,What is your first choice of project?,What is your second choice?,"
        f"Why is this your first choice?\n{T1},a@x.test,s1,Art,Law,I like it\n{T2},b@x.test,s2,Law,No preference,\n",
        "a@x.test: Art > Law | b@x.test: Law",
    ),
    "google grid, a row for each good": (
        f"Timestamp,Student ID,Year of study,Projects [Art],Projects [Law],Projects [Maths],Any comments?\n"
        f"{T1},1001,2,2nd choice,1st choice,,\n{T2},1002,3,1st choice,3rd choice,2nd choice,thanks\n",
        "1001: Law > Art | 1002: Art > Maths > Law",
    ),
    "google grid, a row for each choice": (
        f"Timestamp,Username,Pick three [1st choice],Pick three [2nd choice],Pick three [3rd choice]\n"
        f"{T1},s1,Art,Law,Maths\n{T2},s2,Maths,Art;Law,\n",
        "s1: Art > Law > Maths | s2: Maths > Art = Law",
    ),
    "google grid of numbers": (
        f'Timestamp,Name,"Rate them (1 = worst, 5 = best) [Art]","Rate them (1 = worst, 5 = best) [Law]",'
        f"How sure are you?\n{T1},s1,5,2,4\n{T2},s2,1,1,2\n",
        "s1: Art 5, Law 2 | s2: Art 1, Law 1",
    ),
    "google checkboxes": (
        f'Timestamp,Name,Which days suit you?\n{T1},s1,"Mon, Wed"\n{T2},s2,Tue\n{T3},s3,"Mon, Tue, Wed"\n',
        "s1: Mon = Wed | s2: Tue | s3: Mon = Tue = Wed",
    ),
    "google sections": (
        f"Timestamp,Name,Programme,1st choice,2nd choice,1st choice,2nd choice\n{T1},s1,MSc,A,B,,\n{T2},s2,BSc,,,C,A\n",
        "s1: A > B | s2: C > A",
    ),
    "a name in two parts": (
        f"Timestamp,First name,Last name,Choice #1,Choice #2\n{T1},p,q,A,B\n{T2},p,r,B,A\n",
        "p q: A > B | p r: B > A",
    ),
    "microsoft ranking": (
        f"{MICROSOFT},Your student number,Drag the projects\n{M1},anonymous,,,1001,Art;Law;Maths;\n"
        f"{M2},anonymous,,,1002,Maths;Art;Law;\n",
        "1001: Art > Law > Maths | 1002: Maths > Art > Law",
    ),
    "microsoft anonymous": (
        f'{MICROSOFT},Rank these\n{M1},anonymous,,,"Art, old;Law;"\n{M2},anonymous,,,"Law;Art, old;"\n',
        "1: Art, old > Law | 2: Law > Art, old",
    ),
    "microsoft likert": (
        f"{MICROSOFT},Art,Law,Maths,Any comments?\n{M1},a@x.test,s1,,Very interested,Not interested,Interested,\n"
        f"{M2},b@x.test,s2,,Interested,Interested,Somewhat interested,none really\n",
        "a@x.test: Art > Maths > Law | b@x.test: Art = Law > Maths",
    ),
    "microsoft likert with its question": (
        f"{MICROSOFT},I would like this for my project.Art,I would like this for my project.Law\n"
        f"{M1},a@x.test,s1,,Agree,Strongly agree\n{M2},b@x.test,s2,,Neutral,Disagree\n",
        "a@x.test: Law > Art | b@x.test: Art > Law",
    ),
    "qualtrics rank order": (
        f"{QUALTRICS},Q1,Q2_1,Q2_2,Q2_3\n"
        f"{QUESTIONS},Your student ID,Rank them - Art,Rank them - Law - UK,Rank them - Maths\n"
        f"{','.join([IMPORT] * 11)}\n{WHEN},Survey Preview,100,True,R_0,,preview,test,1,2,3\n"
        f"{WHEN},IP Address,100,True,R_1,,anonymous,s1,2,1,3\n{WHEN},IP Address,40,False,R_2,,anonymous,s2,,,\n"
        f"{WHEN},IP Address,100,True,R_3,,anonymous,s2,3,2,1\n",
        "s1: Law - UK > Art > Maths | s2: Maths > Law - UK > Art",
    ),
    "qualtrics with two header rows and codes": (
        f"{QUALTRICS},Q1,Q2\n{QUESTIONS},First choice,Second choice\n{WHEN},1,100,1,R_0,,preview,1,2\n"
        f"{WHEN},0,100,1,R_1,a@x.test,email,7,2\n{WHEN},0,100,1,R_2,b@x.test,email,2,-99\n",
        "a@x.test: 7 > 2 | b@x.test: 2",
    ),
    "codes typed in one cell": (
        f'Timestamp,Name,Three projects in order\n{T1},s1,"4, 7, 1"\n{T2},s2,"7,4,2"\n',
        "s1: 4 > 7 > 1 | s2: 7 > 4 > 2",
    ),
    "a column for each box": ("name,A,B,C\ns1,x,,x\ns2,,X,\n", "s1: A = C | s2: B"),
    "boxes of a spreadsheet": ("name,A,B\ns1,TRUE,FALSE\ns2,TRUE,TRUE\n", "s1: A | s2: A = B"),
    "a row of capacities": ("name,A,B\nCapacity,2,3\ns1,0.5,2\n", "s1: A 1/2, B 2"),
    "a ranking beside questions of yes or no": (
        "ID,Start time,Completion time,Email,Name,Do you have a laptop?,Can you travel?,Rank the projects\n"
        "1,1/6/25 9:00:11,1/6/25 9:01:11,a@x.t,s1,Yes,No,B;A;D;\n"
        "2,1/6/25 9:00:12,1/6/25 9:01:12,b@x.t,s2,No,Yes,A;D;B;\n",
        "a@x.t: B > A > D | b@x.t: A > D > B",
    ),
    "zeros that pad a list": ("id,choice1,choice2,choice3\n1,4,7,0\n2,7,0,0\n", "1: 4 > 7 | 2: 7"),
    "a misspelt last choice": (
        "Name,1st choice,2nd choice,Thrid\ns1,A,B,X\ns2,B,A,Y\n",
        "s1: A > B > X | s2: B > A > Y",
    ),
    "a score beside the choices": (
        "Name,Course,Score,Choice 1,Choice 2\ns1,BSc,70,A,B\ns2,MSc,60,B,A\n",
        "s1: A > B | s2: B > A",
    ),
    "a grid of skills beside a choice": (
        "Timestamp,Name,Skill [C],Skill [Java],Preferred project\n"
        "1/6/2025 9:00:01,s1,High,Low,A\n"
        "1/6/2025 10:12:41,s2,Low,Low,B\n",
        "s1: A | s2: B",
    ),
    "a title with two cells": (
        "Project choices,2025\nName,Choice 1,Choice 2\ns1,A,B\ns2,B,A\n",
        "s1: A > B | s2: B > A",
    ),
    "qualtrics dropdowns with a box for text": (
        "StartDate,Status,Finished,ResponseId,Q1,Q2,Q2_9_TEXT,Q3\n"
        "Start Date,Response Type,Finished,Response ID,Name,Your first choice - Selected Choice,"
        "Your first choice - Other - Text,Your second choice\n"
        '"{""ImportId"":""x""}","{""ImportId"":""x""}","{""ImportId"":""x""}","{""ImportId"":""x""}",'
        '"{""ImportId"":""x""}","{""ImportId"":""x""}","{""ImportId"":""x""}","{""ImportId"":""x""}"\n'
        "2025-01-06 09:00:01,IP Address,True,R_0,s1,A,,B\n"
        "2025-01-06 09:00:02,IP Address,True,R_1,s2,B,,C\n",
        "s1: A > B | s2: B > C",
    ),
    "qualtrics pick and rank": (
        "StartDate,Status,Finished,ResponseId,Q1,Q2_0_GROUP,Q2_0_1_RANK,Q2_0_2_RANK,Q2_0_3_RANK\n"
        "Start Date,Response Type,Finished,Response ID,NetID,Pick and rank - Groups - Top,"
        "Pick and rank - Ranks - Top - A,Pick and rank - Ranks - Top - B,Pick and rank - Ranks - Top - C\n"
        '"{""ImportId"":""x""}","{""ImportId"":""x""}","{""ImportId"":""x""}","{""ImportId"":""x""}",'
        '"{""ImportId"":""x""}","{""ImportId"":""x""}","{""ImportId"":""x""}","{""ImportId"":""x""}",'
        '"{""ImportId"":""x""}"\n'
        '2025-01-06 09:00:01,IP Address,True,R_0,n1,"A,B",2,1,\n'
        '2025-01-06 09:00:02,IP Address,True,R_1,n2,"B,C",,1,2\n',
        "n1: B > A | n2: B > C",
    ),
}
ASKED = {
    "a ranking beside a grid": (
        "ID,Start time,Completion time,Email,Name,Python,Java,Rank the projects\n"
        "1,1/6/25 9:00:11,1/6/25 9:01:11,a@x.t,s1,High,Low,B;A;D;\n"
        "2,1/6/25 9:00:12,1/6/25 9:01:12,b@x.t,s2,Low,High,A;D;B;\n",
        "a@x.t: B > A > D | b@x.t: A > D > B",
    ),
    "ranks that run upwards": (
        "Timestamp,Name,Rank them; higher is better [A],Rank them; higher is better [B]\n"
        "1/6/2025 9:00:01,s1,1,2\n"
        "1/6/2025 10:12:41,s2,2,1\n",
        "s1: A 1, B 2 | s2: A 2, B 1",
    ),
    "choices for two days": (
        "Timestamp,Name,Day 1 first choice,Day 1 second choice,Day 2 first choice,Day 2 second choice\n"
        "1/6/2025 9:00:01,s1,A,B,C,D\n"
        "1/6/2025 10:12:41,s2,B,A,D,C\n",
        "s1: A > B | s2: B > A",
    ),
    "choices in the rows": (",s1,s2\n1st choice,A,B\n2nd choice,B,C\n", "s1: A > B | s2: B > C"),
    "unknown headers": (
        "Zeitstempel;Vorname und Nachname;Klasse;Erstwunsch;Zweitwunsch;Drittwunsch\n"
        "06.01.2025 09:00:01;s1;7a;Kunst;Sport;Chor\n"
        "06.01.2025 09:10:11;s2;7b;Sport;Chor;Kunst\n"
        "06.01.2025 09:12:11;s3;7a;Chor;Kunst;Sport\n",
        "s1: Kunst > Sport > Chor | s2: Sport > Chor > Kunst | s3: Chor > Kunst > Sport",
    ),
    "google linear scales": (
        f"Timestamp,Name,How keen are you on Art?,How keen are you on Law?\n{T1},s1,5,3\n{T2},s2,2,2\n",
        "s1: Art 5, Law 3 | s2: Art 2, Law 2",
    ),
    "an edited answer stands above an older one": (
        f"Timestamp,Name,Choice 1,Choice 2\n{T3},s1,A,B\n{T2},s1,B,A\n",
        "s1: A > B",
    ),
    "one address under two names": (
        f"Timestamp,Email,Student name,Choice 1\n{T1},a@x.test,s1,A\n{T2},a@x.test,s one,B\n",
        "a@x.test: B",
    ),
    "several doubts, and words that a shell would expand": (
        "name,-Year $HOME,A,B\ns1,2021,I'd love it,can't `do`\ns2,2022,fine,I'd love it\ns1,2021,fine,can't `do`\n",
        "s1: A | s2: B > A",
    ),
    "codes under numbered headers": (
        "id,P1,P2,P3\ns1,17,42,8\ns2,42,8,17\ns3,8,17,5\ns4,17,8,42\ns5,42,17,8\ns6,8,42,17\n",
        "s1: 17 > 42 > 8 | s2: 42 > 8 > 17 | s3: 8 > 17 > 5 | s4: 17 > 8 > 42 | s5: 42 > 17 > 8 | s6: 8 > 42 > 17",
    ),
    "ratings beside a first choice": (
        f"Timestamp,Name,Rate [A],Rate [B],Your first choice\n{T1},s1,5,3,A\n{T2},s2,2,4,B\n",
        "s1: A 5, B 3 | s2: A 2, B 4",
    ),
    "goods in the rows": ("project,s1,s2\nA,1,2\nB,2,1\n", "s1: A > B | s2: B > A"),
    "no column of agents": ("A,B,C\n1,2,3\n2,3,1\n3,1,2\n", "1: A > B > C | 2: C > A > B | 3: B > C > A"),
    "zero for a good that is ruled out": ("name,A,B\ns1,1,0\ns2,2,1\ns3,1,2\n", "s1: A | s2: B > A | s3: A > B"),
    "choices with no header": ("s1,A,1\ns1,B,2\ns2,B,1\n", "s1: A > B | s2: B"),
}


@pytest.fixture
def convert(follow, tmp_path):
    def call(text, *options):
        (tmp_path / "my form's.csv").write_text(text, encoding="utf-8")
        return follow("convert", tmp_path / "my form's.csv", "--capacity", 1, *options)

    return call


@pytest.mark.parametrize("case", READ)
def test_an_export_is_read_untouched(convert, case):
    done = convert(READ[case][0])
    assert (preferences(done), done.asked) == (READ[case][1], "")


@pytest.mark.parametrize("case", ASKED)
def test_one_printed_command_settles_all_doubts(convert, case):
    done = convert(ASKED[case][0])
    assert done.asked
    assert preferences(done) == ASKED[case][1]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "u,v,w,z\n1,s1,A,B\n2,s2,B,C\n",
            "--agent-column v --column z --column 3 --layout lists",
            "s1: B > A | s2: C > B",
        ),
        ("id,n,Qa,Qb\ns1,9,2,1\n", "--column Q* --cells ranks", "s1: Qb > Qa"),
        ("id,A,B\nroom,7,9\ns1,2,1\n", "--header-rows 2 --cells ranks", "s1: B > A"),
        ("id,A,B,C\ns1,+,++,o\n", "--marks ++>+=o", "s1: B > A = C"),
        ("id,want,willing\ns1,A;B,C\n", "--layout lists --column 2-3 --cells ticks", "s1: A = B > C"),
        ("id,A,B\ns1,1,0\ns2,1,1\n", "--cells ticks", "s1: A | s2: A = B"),
        (
            READ["qualtrics rank order"][0],
            "--unfinished keep --resubmissions first",
            "s1: Law - UK > Art > Maths | s2:",
        ),
    ],
    ids=range(7),
)
def test_any_role_can_be_stated(convert, text, options, expected):
    done = convert(text, *options.split())
    assert (preferences(done), done.asked) == (expected, "")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"Timestamp,Name,Which days can you NOT attend?\n{T1},s1,Mon;Tue\n{T2},s2,Tue\n", ""),
        (f"Timestamp,Name,Term 1 choice,Term 2 choice\n{T1},s1,A,B\n{T2},s2,B,C\n", ""),
        ("kim,A,B\nlou,C,D\n", "--layout lists"),
        ("Name,Section,A,B\ns1,1,1,2\ns2,2,2,1\n", "--cells ranks"),
        ("Name,Years abroad,A,B,C\ns1,4,5,2,2\ns2,2,3,1,4\n", "--cells ratings"),
        ("Name,Effort,Art,Law\ns1,10,3,1\ns2,20,1,2\ns3,10,2,3\n", "--cells ratings"),
        ("Matrikel,Erstwunsch,Zweitwunsch\n20401,101,205\n20402,205,330\n", ""),
        ("Name,A,B\nkim,1,2\n\nNot yet answered\nmo\n", "--cells ranks"),
        (f"{MICROSOFT},Select two projects\n{M1},a@x.test,s1,,A;B;\n{M2},b@x.test,s2,,B;A;\n", ""),
        (f"Timestamp,Name,Python,Project A,Project B\n{T1},s1,3,1,2\n", "--cells ranks"),
    ],
    ids=range(10),
)
def test_nothing_is_read_on_a_weak_guess(convert, text, options):
    done = convert(text, *options.split())
    assert done.asked or done.status == 2
