"""Taking a load back."""

import shutil
from pathlib import Path

import pytest
from freezegun import freeze_time

from ledger import open_ledger
from tests.conftest import Gridledger
from tests.facts import DAY, ROOT, meter

FILES = ROOT / "docs" / "examples"


@pytest.fixture
def day(db, tmp_path, monkeypatch):
    """ALDER owes $1,800 until the third load reclassifies its cut."""
    monkeypatch.chdir(shutil.copytree(FILES, tmp_path / "files"))
    run = Gridledger(db)
    run("ingest day.csv tags.jsonl correction.csv")
    return run


def owed(run, *cut):
    return [row["amount"] for row in run.rows(f"charges --date {DAY} --party ALDER --by party", *cut)]


def test_loads_are_listed_and_take_no_event(day):
    rows = day.rows("loads")
    assert list(rows[0])[:5] == ["load", "recorded_at", "source", "events", "undone"]
    assert [(r["load"], r["source"], r["undone"]) for r in rows] == [
        ("1", "day.csv", "false"),
        ("2", "tags.jsonl", "false"),
        ("3", "correction.csv", "false"),
    ]
    assert sum(int(row["events"]) for row in rows) == day.head()["seq"] == len(day.facts())


def test_an_undone_load_was_never_true_and_history_still_shows_it(day):
    day(f"settle --date {DAY}")
    seq, recorded_at = day.head()["seq"], day.rows("events")[-1]["recorded_at"]
    printed = day("undo 3 --reason 'Wrong file'").stdout
    assert f"stale: {DAY}" in printed
    assert owed(day) == owed(day, "--as-of", "2024-08-15") == ["1800.00"]
    assert owed(day, "--seq", seq) == owed(day, "--known-at", recorded_at) == []
    assert [(row["undone"], row["reason"]) for row in day.rows("loads")][2] == ("true", "Wrong file")
    assert len(day.facts()) == int(day.rows("loads")[1]["last_seq"])
    day(f"settle --date {DAY}")
    undo = day.rows("events --type load_undone")[0]["id"]
    assert all(undo in row["causes"] for row in day.rows(f"entries --date {DAY} --run run-2"))
    (part,) = day.rows(f"why --date {DAY} --party ALDER")
    assert (part["cause"], part["delta"]) == (undo, "1800.00")
    assert part["description"].startswith("load 3 undone (Wrong file)")
    assert day.rows(f"why --date {DAY} --from-as-of 2024-07-24") == []
    day("replay")
    day("verify")


def test_loading_the_file_again_restores_it_as_often_as_needed(day):
    for load in (3, 4):
        day(f"undo {load} --reason slip")
        assert "already undone" in day(f"undo {load} --reason slip", status=1).stderr
        assert owed(day) == ["1800.00"]
        assert "1 new (1 of them restored" in day("ingest correction.csv").stdout
        assert owed(day) == []
    assert "0 new" in day("ingest correction.csv").stdout


def test_only_the_rows_that_are_sent_again_come_back(day):
    day("undo 2 --reason slip")
    day("ingest -", input=Path("tags.jsonl").read_text().splitlines()[0])
    assert [fact["type"] for fact in day.facts()[-2:]] == ["tag_revision", "curtailment"]
    assert [row["undone"] for row in day.rows("loads")] == ["false", "true", "false", "false"]


def test_undoing_a_replacement_brings_back_what_it_voided(week):
    before = week.totals()
    shutil.copy("week-revised.xlsx", "week.xlsx")
    week("ingest week.xlsx --profile profile.toml --replace")
    assert week.totals() != before
    week("undo 3 --reason slip")
    assert week.totals() == before


def test_the_whole_week_and_its_prices_can_be_undone_and_restored(week):
    before = week.totals("--as-of", "2024-07-15")
    week("undo 2 --reason slip")
    assert "no fmm price" in week(f"charges --date {DAY}").stderr
    week("undo 1 --reason slip")
    assert week.totals() == {}
    week("ingest week.xlsx prices.zip --profile profile.toml")
    assert week.totals("--as-of", "2024-07-15") == before


def test_a_statement_can_be_undone(day):
    assert "1 new statement" in day("reconcile statement.csv --statement T+70B", status=1).stdout
    day("undo 4 --reason slip")
    refusal = day(f"dispute open --date {DAY} --party ALDER --charge 6456 --reason x", status=1).stderr
    assert "no such statement" in refusal
    assert "1 new statement" in day("reconcile statement.csv --statement T+70B", status=1).stdout


def test_two_files_loaded_in_one_instant_are_two_loads(run):
    with freeze_time("2025-01-01"):
        run("ingest", FILES / "day.csv", FILES / "tags.jsonl")
    assert len(run.rows("loads")) == 2


def test_a_posted_batch_restores_too(db):
    with open_ledger(db) as ledger:
        ledger.append([meter()])
        ledger.undo(1, reason="slip")
        assert ledger.post([meter()]).new == 1
        assert [row["undone"] for row in ledger.loads().rows()] == [False, False]


def test_an_unknown_load_is_refused(day):
    assert "there is no load '9'" in day("undo 9 --reason slip", status=1).stderr
