"""A ledger that holds only some parties."""

import json

from tests.conftest import Gridledger
from tests.facts import DAY, dated, example, gap_kinds, meter, sheet, span

SCOPE = dated("party_in_scope", party="BIRCH")


def total(name, value):
    return span("market_total", "00:00", "2024-07-12T00:00:00-07:00", name=name, value=value)


def test_the_totals_name_no_party_and_settle_one_alone(demo, tmp_path):
    printed = demo(f"totals --date {DAY}").stdout
    assert printed == demo(f"totals --date {DAY}").stdout
    assert not [name for name in ("ALDER", "BIRCH", "CEDAR", "DOGWOOD", "EAST", "NORTH") if name in printed]
    alone = Gridledger(tmp_path / "birch.db")
    alone.load(
        [
            SCOPE,
            *demo.facts("--party", "BIRCH"),
            *demo.facts("--type", "price", "--type", "reserve_procurement"),
        ]
    )
    assert "no market_total 'under_over_delivery.charges'" in alone(f"settle --date {DAY}", status=1).stderr
    alone.load(map(json.loads, printed.splitlines()))
    alone(f"settle --date {DAY}")
    assert {row["basis"] for row in alone.rows(f"charges --date {DAY}")} == {"market_total"}
    assert {row["basis"] for row in demo.rows(f"charges --date {DAY} --party BIRCH")} == {"ledger"}
    assert "Allocations use market totals" in alone(f"charges --date {DAY}").stdout
    assert alone.rows(f"charges --date {DAY} --charge 6458")[0]["amount"] == "-3532.08"
    assert "only some parties" in alone(f"totals --date {DAY}", status=1).stderr


def test_a_missing_total_is_a_gap_and_never_the_whole_market():
    facts = [SCOPE, *example("recalculation")]
    assert (sheet(facts).lines, gap_kinds(facts)) == ([], ["market_total"])


def test_a_total_replaces_the_ledgers_own_sum():
    totals = [
        total("under_over_delivery.charges", 1000),
        total("under_over_delivery.measured_demand_mwh", 3000),
    ]
    found = sheet([SCOPE, meter(), *totals, total("assistance.ciso_surcharge", 0)])
    assert ([str(line.amount) for line in found.lines], found.gaps, found.warnings) == (["-166.67"], [], [])
    assert [warning.kind for warning in sheet([meter(), *totals]).warnings] == ["scope"]


def test_a_total_below_the_partys_own_part_is_a_gap():
    facts = [
        meter(),
        total("under_over_delivery.charges", 1000),
        total("under_over_delivery.measured_demand_mwh", 400),
    ]
    assert "below this ledger's own part" in sheet(facts).gaps[0].message


def test_totals_are_refused_on_gaps_and_on_an_empty_day(run):
    run.load(example("recalculation")[1:])
    assert "would make the totals wrong" in run(f"totals --date {DAY}", status=1).stderr
    assert "no facts" in run("totals --date 2024-07-12", status=1).stderr


def test_an_hour_without_the_partys_reading_is_a_gap_when_the_market_had_load():
    assert "meter_feed" in gap_kinds([SCOPE, meter(), total("reserves.load_mw", 20000)])
