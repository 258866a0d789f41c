"""11.10 and 29.11(n), with amounts worked out by hand."""

import pytest

from tests.facts import DAY, area, award, by_party, gap_kinds, meter, parameter, resource, sheet, span, tag


def bought(service, required, procured, cost, **when):
    return span(
        "reserve_procurement",
        service=service,
        requirement_mw=required,
        procured_mw=procured,
        cost=cost,
        **when,
    )


def provided(party, service, mw):
    return span("self_provision", party=party, service=service, mw=mw)


def test_surplus_of_a_higher_service_meets_a_lower_one_at_its_own_price():
    # Spin: 30 MW at $4, and 20 of reg-up's 30 spare MW at $10, is $6.40. Non-spin takes the last 10 at $10.
    facts = [
        meter("A"),
        bought("reg_up", 10, 40, 400),
        bought("spin", 50, 30, 120),
        bought("non_spin", 25, 0, 0),
    ]
    lines = {line.charge: (str(line.price), str(line.amount)) for line in sheet(facts).lines}
    assert lines["reg_up_obligation"] == ("10", "100.00")
    assert lines["spin_obligation"] == ("6.4", "320.00")
    assert lines["non_spin_obligation"] == ("10", "250.00")
    assert lines["upward_neutrality"][1] == "-150.00"


def test_spare_self_provision_lowers_the_markets_need_but_not_the_providers_obligation():
    facts = [meter("A"), meter("B"), provided("A", "reg_up", 20), bought("spin", 60, 40, 400)]
    assert by_party(facts, "spin_obligation") == {"A": "300.00", "B": "300.00"}
    assert by_party(facts, "spin_neutrality") == {"A": "-100.00", "B": "-100.00"}


def test_norocaf_scales_an_importers_credit():
    # Obligations are 30 and -30; 15 MW is self-provided, so NOROCAF is 0.5 and nothing is rescaled.
    facts = [
        meter("A"),
        meter("I", 0, import_mw=1000),
        provided("A", "spin", 15),
        bought("spin", 40, 25, 250),
    ]
    assert by_party(facts, "spin_obligation") == {"A": "150.00", "I": "-150.00"}
    assert by_party(facts, "spin_neutrality") == {"A": "250.00"}


def test_only_static_tags_count_as_imports():
    def with_import(kind):
        ties = [resource(party="I", kind=kind), award(500), tag(500)]
        return by_party([meter("A", 1000), *ties, bought("spin", 45, 45, 450)], "spin_obligation")

    assert with_import("static") == {"A": "600.00", "I": "-150.00"}
    assert with_import("dynamic") == {"A": "450.00"}


@pytest.mark.parametrize(("sender", "receiver", "sign"), [("CISO", "EAST", ""), ("EAST", "CISO", "-")])
def test_an_eim_transfer_carries_three_percent_and_no_upward_neutrality(sender, receiver, sign):
    # 400 MW for half the hour is 6 MW of obligation, split 2 to 1 between spin and non-spin.
    transfer = span("eim_transfer", end="18:30", from_baa=sender, to_baa=receiver, mw=400, base_mw=400)
    facts = [meter("A"), area("EAST"), transfer, bought("spin", 40, 40, 400), bought("non_spin", 20, 30, 150)]
    assert by_party(facts, "spin_obligation")["EAST_SC"] == f"{sign}40.00"
    assert by_party(facts, "non_spin_obligation")["EAST_SC"] == f"{sign}10.00"
    assert by_party(facts, "upward_neutrality") == {"A": "50.00"}
    assert gap_kinds([fact for fact in facts if fact["type"] != "area_registered"]) == ["registration"]


def test_costs_without_demand_are_a_gap():
    assert (gap_kinds([bought("spin", 10, 10, 100)]), sheet([bought("spin", 10, 10, 100)]).lines) == (
        ["demand"],
        [],
    )


@pytest.mark.parametrize(("day", "expected"), [("2014-09-30", {}), ("2014-10-01", {"A": "100.00"})])
def test_it_starts_on_1_october_2014(day, expected):
    assert (
        by_party([meter("A", day=day), bought("spin", 10, 10, 100, day=day)], "spin_obligation", day=day)
        == expected
    )


def test_an_hour_is_charged_only_once_it_has_ended():
    assert sheet([meter("A"), bought("spin", 10, 10, 100)], as_of=f"{DAY}T18:59").lines == []


def test_the_shares_are_parameters():
    facts = [
        meter("A", 100),
        meter("B", 0, export_mw=100),
        bought("spin", 10, 10, 120),
        parameter("reserves.export_share", "0.18"),
    ]
    assert by_party(facts, "spin_obligation") == {"A": "30.00", "B": "90.00"}
