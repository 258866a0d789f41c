"""The three clocks, the one rule for corrections, voids, and days that are not 24 hours long."""

from datetime import date

import pytest
from freezegun import freeze_time

from events import clock
from tests.facts import (
    DAY,
    amounts,
    award,
    curtailment,
    example,
    gap_kinds,
    market,
    meter,
    price,
    resource,
    sheet,
    tag,
    void,
)

LATER = "2024-07-20T12:00:00-07:00"


def frozen(time):
    return freeze_time(time, real_asyncio=True)


def charged(run, options=""):
    return [row["amount"] for row in run.rows(f"charges --date {DAY} --charge 6456 {options}")]


def test_known_at_gives_what_the_ledger_knew_then(run):
    with frozen("2024-07-12T17:00:00Z"):
        run.load([*market(), award(), tag(80)])
    with frozen("2024-09-01T17:00:00Z"):
        run.load([tag(90, issued=LATER)])
    assert [row["recorded_at"] for row in run.rows("events")][-2:] == [
        "2024-07-12T10:00:00-07:00",
        "2024-09-01T10:00:00-07:00",
    ]
    assert charged(run, "--known-at 2024-08-31") == charged(run, "--seq 6") == ["180.00"] * 4
    assert charged(run, "--known-at 2024-09-01T09:59:59") == ["180.00"] * 4
    assert charged(run, "--known-at 2024-09-01T10:00") == ["90.00"] * 4
    assert charged(run, "--as-of 2024-07-20") == ["90.00"] * 4
    assert charged(run, "--as-of 2024-07-19 --known-at 2024-09-02") == ["180.00"] * 4
    assert charged(run, "--known-at 2024-07-11") == []


def test_as_of_defaults_to_the_time_of_the_seq_cut(run):
    with frozen("2024-07-11T18:31:00-07:00"):
        run.load([*market(), award(), tag(80)])
    assert charged(run, "--seq 6") == ["180.00"] * 2
    assert charged(run) == ["180.00"] * 4


def test_a_clock_that_steps_back_moves_neither_recorded_at_nor_a_run(run):
    with frozen("2024-08-02T00:00:00Z"):
        run.load([*market(), award(), tag(80)])
        run(f"settle --date {DAY}")
    with frozen("2024-08-01T00:00:00Z"):
        run.load([tag(90, issued=LATER)])
        run(f"settle --date {DAY}")
    assert {row["recorded_at"] for row in run.rows("events")} == {"2024-08-01T17:00:00-07:00"}
    assert len(run.rows("runs")) == 2
    run("verify")


def test_a_seq_past_the_head_is_refused(run):
    run.load([meter()])
    assert "the log ends at 1" in run(f"charges --date {DAY} --seq 2", status=2).stderr


@pytest.mark.parametrize(("as_of", "lines"), [("18:14:59", 0), ("18:15", 1), ("18:59", 3), ("19:00", 4)])
def test_only_intervals_that_have_ended_are_charged(as_of, lines):
    assert len(amounts([*market(), award(), tag(80)], as_of=f"{DAY}T{as_of}")) == lines


def test_a_bare_date_closes_its_last_interval_but_leaves_out_the_next_midnight():
    last_hour = {"start": "23:00", "end": "2024-07-12T00:00:00-07:00"}
    facts = [
        *market(**last_hour),
        award(**last_hour),
        tag(80, **last_hour),
        tag(90, issued=last_hour["end"], **last_hour),
    ]
    assert amounts(facts, as_of=DAY) == ["180.00"] * 4
    assert amounts(facts, as_of="2024-07-12") == ["90.00"] * 4


def test_a_correction_wins_for_the_overlap_only_in_either_order():
    facts = [*market(), tag(80), award(), award(80, start="18:15", end="18:45", issued=LATER)]
    assert amounts(facts) == amounts(facts[::-1]) == ["180.00", "180.00"]


def test_a_tie_goes_to_the_higher_seq_with_a_warning():
    result = sheet([*market(), tag(80), award(100, id="first"), award(90, id="second")])
    assert [str(line.amount) for line in result.lines[:4]] == ["90.00"] * 4
    assert [warning.kind for warning in result.warnings] == ["tie"]
    assert "second wins" in result.warnings[0].message
    assert not sheet([*market(), tag(), award(id="first"), award(id="twin")]).warnings


def test_a_dated_fact_holds_until_the_next_one():
    facts = [
        *market(),
        award(),
        tag(80),
        resource(party="CEDAR", effective=DAY),
        resource(party="DOGWOOD", effective="2024-07-12"),
    ]
    assert {line.party for line in sheet(facts).lines if line.resource} == {"CEDAR"}


def test_a_correction_can_move_a_curtailment_to_another_tag():
    facts = [*market(), award(), tag(), tag(0, tag_id="OTHER"), curtailment()]
    assert amounts(facts) == ["450.00"] * 4
    assert amounts([*facts, curtailment(tag_id="OTHER", issued=LATER)]) == []


@pytest.mark.parametrize("order", [1, -1])
def test_a_void_holds_from_its_own_time_whenever_it_arrives(run, order):
    for fact in [*example("recalculation"), void("price-corrected", "2024-09-01T12:00:00Z")][::order]:
        run.load([fact])
    assert charged(run, "--as-of 2024-08-31")[0] == "1500.00"
    assert charged(run)[0] == "180.00"
    run("verify")


def test_a_void_of_nothing_warns_and_blocks_no_run(run):
    assert "not in the ledger" in run.load([*market(), void("typo")]).stderr
    assert "names typo" in run(f"charges --date {DAY}").stderr
    run(f"settle --date {DAY}")


@pytest.mark.parametrize(("day", "hours"), [("2024-03-10", 23), ("2024-07-11", 24), ("2024-11-03", 25)])
def test_one_fact_spans_days_of_any_length(run, day, hours):
    year = {
        "start": "2024-01-01T00:00:00-08:00",
        "end": "2025-01-01T00:00:00-08:00",
        "issued": "2023-12-31T00:00:00Z",
    }
    run.load([*market(**year), award(**year), tag(80, **year)])
    rows = run.rows(f"charges --date {day}")
    assert len(rows) == 4 * hours + 1
    assert rows[-1]["amount"] == f"-{720 * hours}.00"


def test_hours_are_numbered_as_oasis_numbers_them():
    def numbers(day):
        return [clock.hour_ending(at) for at in range(clock.day_start(day), clock.day_end(day), clock.HOUR)]

    assert numbers(date(2024, 11, 3)) == [1, 2, 25, *range(3, 25)]
    assert numbers(date(2024, 3, 10)) == [1, 2, *range(4, 25)]


def test_a_day_without_facts_says_so():
    facts = [resource(), price("fmm", 1)]
    assert [warning.kind for warning in sheet(facts, "2024-07-12").warnings] == ["empty"]
    assert gap_kinds(facts, day="2024-07-12") == []
