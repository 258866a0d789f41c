"""Runs, delta entries and their causes."""

from decimal import Decimal

import pytest
from freezegun import freeze_time

from tests.facts import DAY, award, curtailment, example, market, meter, parameter, price, resource, tag, void

LATER = "2024-08-01T12:00:00-07:00"


def settled(run, label, options=""):
    run(f"settle --date {DAY} --run {label} {options}")
    rows = run.rows(f"entries --date {DAY} --run {label}")
    assert sum(Decimal(row["delta"]) for row in rows) == 0
    return rows


def causes_by_party(rows):
    found = {}
    for row in rows:
        found.setdefault(row["party"], set()).update(row["causes"].split())
    return found


def test_a_recalculation_posts_deltas_that_name_their_causes(run):
    run.load(example("recalculation"))
    settled(run, "first", "--as-of 2024-07-24")
    rows = settled(run, "second")
    assert (
        ",".join(rows[0])
        == "run,trading_date,charge,code,party,resource,start,end,previous,current,delta,causes"
    )
    assert [(row["party"], row["previous"], row["current"], row["delta"], row["causes"]) for row in rows] == [
        *[("ALDER", "450.00", "0.00", "-450.00", "cut-first cut-corrected")] * 4,
        ("CEDAR", "180.00", "1500.00", "1320.00", "price-corrected"),
        ("BIRCH", "-2520.00", "-2040.00", "480.00", "cut-first cut-corrected price-corrected"),
    ]


@pytest.mark.parametrize(
    ("late", "causes"),
    [
        pytest.param([void("cut", LATER, id="v")], {"cut", "v"}, id="a void"),
        pytest.param(
            [void("award", LATER, id="v"), void("tag", LATER, id="w"), void("cut", LATER, id="x")],
            {"award", "tag", "cut", "v", "w", "x"},
            id="no longer due",
        ),
        pytest.param([tag(40, revision=1, issued=LATER, id="new")], {"new"}, id="a revision"),
        pytest.param(
            [parameter("under_over_delivery.accepted_share", 1, issued=LATER, id="order")],
            {"order"},
            id="a retroactive order",
        ),
        pytest.param(
            [award(90, issued=LATER, id="new"), price("fmm", 1, "ELSEWHERE", issued=LATER)],
            {"award", "new"},
            id="an unrelated fact",
        ),
    ],
)
def test_causes_are_the_events_that_entered_or_left(run, late, causes):
    run.load([*market(), award(id="award"), tag(id="tag"), curtailment(id="cut")])
    settled(run, "first", "--as-of 2024-07-24")
    before = run.rows(f"charges --date {DAY} --as-of 2024-07-24")
    run.load(late)
    assert causes_by_party(settled(run, "second")) == {"ALDER": causes, "BIRCH": causes}
    assert run.rows(f"charges --date {DAY} --as-of 2024-07-24") == before


def test_another_partys_meter_reading_causes_a_knock_on(run):
    run.load([*market(), award(), tag(80), meter("CEDAR", id="old")])
    settled(run, "first", "--as-of 2024-07-24")
    run.load([meter("CEDAR", 100, issued=LATER, id="new")])
    assert causes_by_party(settled(run, "second")) == {"BIRCH": {"old", "new"}, "CEDAR": {"old", "new"}}


def test_a_resource_that_changes_hands_is_reversed_and_charged_again(run):
    run.load([resource(id="old"), *market()[1:], award(), tag(80)])
    settled(run, "first", "--as-of 2024-07-24")
    run.load([resource(party="CEDAR", issued=LATER, id="new")])
    rows = settled(run, "second")
    assert {(row["party"], row["delta"], row["causes"]) for row in rows} == {
        ("ALDER", "-180.00", "old new"),
        ("CEDAR", "180.00", "new"),
    }


def test_unchanged_facts_post_nothing(run):
    run.load(example("deviations"))
    run(f"settle --date {DAY}")
    head = run.head()
    assert "no entry was posted" in run(f"settle --date {DAY}").stdout
    run(f"settle --date {DAY} --run run-1")
    assert run.head() == head
    assert settled(run, "named") == []


def test_clearing_accounts_balance_a_run(run):
    run.load(example("reversal"))
    rows = [row for row in settled(run, "first") if row["party"] == "clearing:day_ahead_reversal"]
    assert [row["delta"] for row in rows] == ["-2125.00"] * 4


def test_gaps_are_refused_and_when_allowed_leave_lines_as_posted(run):
    run.load([resource(), price("fmm", 40), price("rtd", 48, id="rtd"), meter(), award(), tag(80)])
    settled(run, "first", "--as-of 2024-07-24")
    run.load([void("rtd")])
    assert "no rtd price at MALIN" in run(f"settle --date {DAY}", status=1).stderr
    assert run.json(f"charges --date {DAY}")["gaps"][0]["kind"] == "price"
    assert settled(run, "second", "--allow-gaps") == []
    run.load([price("rtd", 60, issued=LATER, id="again")])
    assert {(row["delta"], row["causes"]) for row in settled(run, "third")} == {
        ("45.00", "again"),
        ("-180.00", "again"),
    }
    run("replay")


def test_a_range_is_posted_whole_or_not_at_all(run):
    tomorrow = {"day": "2024-07-12"}
    run.load([*market(), award(), tag(80), award(**tomorrow), tag(80, **tomorrow)])
    run(f"settle --date {DAY} --to 2024-07-12 --workers 2", status=1)
    assert run.rows("runs") == []
    run.load(market(**tomorrow))
    run(f"settle --date {DAY} --to 2024-07-12 --workers 2")
    assert [(row["trading_date"], row["owed"]) for row in run.rows("runs")] == [
        (DAY, "720.00"),
        ("2024-07-12", "720.00"),
    ]
    assert run.rows("runs")[-1]["hash"] == run.head()["hash"]
    run("replay --workers 2")


def test_a_statements_name_takes_its_time_from_the_calendar(run):
    run.load(example("recalculation"))
    run(f"settle --date {DAY} --run t+9b")
    assert [(row["run"], row["as_of"][:19], row["owed"]) for row in run.rows("runs")] == [
        ("T+9B", "2024-07-24T23:59:59", "2520.00")
    ]


def test_runs_only_move_forward_and_a_label_keeps_its_results(run):
    run.load(example("recalculation"))
    settled(run, "first", "--as-of 2024-08-01")
    assert (
        "earlier than that of the last run" in run(f"settle --date {DAY} --as-of 2024-07-24", status=1).stderr
    )
    assert "earlier than that of the last run" in run(f"settle --date {DAY} --seq 11", status=1).stderr
    assert "already posted with different results" in run(f"settle --date {DAY} --run first", status=1).stderr


def test_a_statement_cannot_be_posted_before_its_day(run):
    with freeze_time("2024-07-23T12:00:00-07:00", real_asyncio=True) as time:
        run.load(example("recalculation"))
        assert "has not come" in run(f"settle --date {DAY} --run T+9B", status=1).stderr
        time.move_to("2024-07-24T12:00:00-07:00")
        assert len(settled(run, "T+9B")) == 9


def test_a_corrected_formula_is_named_by_replay_why_and_the_next_run(run, monkeypatch):
    run.load([*market(), award(), tag(80)])
    settled(run, "first")
    monkeypatch.setattr("ledger.rules.delivery.formula.INTERVALS_PER_HOUR", 2)
    assert run.rows("replay", status=1)[0]["cause"] == "unexplained"
    monkeypatch.setattr("ledger.rules.version.RULES_VERSION", "99")
    assert run.rows("replay", status=1)[0]["cause"] == "rules:99"
    assert {row["causes"] for row in settled(run, "second")} == {"rules:99"}
    assert [(row["cause"], row["delta"]) for row in run.rows(f"why --date {DAY}")] == [
        ("rules:99", "720.00"),
        ("rules:99", "-720.00"),
    ]
    assert "5 MWh × $36/MWh = $180.00" in run(f"explain --date {DAY} --party ALDER --run first").stdout


def test_posted_things_obey_a_cut(run):
    run.load(example("recalculation"))
    settled(run, "first", "--as-of 2024-07-24")
    seq = run.head()["seq"]
    settled(run, "second")
    for cut in (f"--seq {seq}", "--as-of 2024-07-25"):
        assert {row["run"] for row in run.rows(f"entries --date {DAY} {cut}")} == {"first"}


def test_parameters_in_force_are_listed_with_their_sections(run):
    run.load([parameter("reserves.load_share", "0.07", id="order")])
    rows = {
        row["name"]: (row["value"], row["section"], row["source"])
        for row in run.rows(f"parameters --date {DAY}")
    }
    assert rows["reserves.load_share"] == ("0.07", "11.10.3.2", "order")
    assert rows["priority.increase.day_ahead_low_priority_export.hard"] == ("2500", "34.12.1", "built-in")
    assert rows["priority.decrease.tor_self_schedule.hard"] == ("-11800", "34.12.2", "built-in")
    assert "under_over_delivery.standard_share" not in run("parameters --date 2021-01-31 --format csv").stdout


def test_settling_a_day_without_facts_posts_no_run(run):
    run.load([meter()])
    assert "no facts for this day" in run("settle --date 2024-07-12").stderr
    assert run.rows("runs") == []
