"""One party's week in Chromium, from an empty ledger to its evidence, with no terminal."""

import shutil
import zipfile
from pathlib import Path

from openpyxl import load_workbook
from playwright.sync_api import expect

from benchmarks import rigs
from tests.conftest import Gridledger
from tests.facts import ALDERS_SCOPE, WEEK, week_totals
from tests.pages import journey
from tests.pages.journey import browsing, download, follow, link_of, needs_chromium, press

pytestmark = needs_chromium


def set_up(page, arrive):
    arrive("First steps")
    page.get_by_label("Your party").fill("ALDER")
    press(page, "Save the scope")
    expect(page.get_by_role("status")).to_contain_text("This ledger holds ALDER")

    follow(page, "Load files")
    arrive("Load files")
    page.locator("[type=file]").set_input_files([WEEK / "week.xlsx", WEEK / "prices.zip"])
    press(page, "Preview")
    arrive("Say what your columns hold")
    expect(page.get_by_label("sheet Cuts: what REL means")).to_have_value("reliability")
    page.get_by_label("sheet Cuts: what Limit holds").select_option("")
    press(page, "Continue")
    expect(page.locator(".questions")).to_contain_text("“Limit”")
    page.get_by_label("sheet Cuts: what Limit holds").select_option("limit_mw")
    press(page, "Continue")
    arrive("Preview of the load")
    expect(page.locator(".tiles")).to_contain_text(f"-${-sum(week_totals().values()):,}")
    press(page, "Confirm the load")


def settle_and_check(page, arrive):
    arrive("What needs doing")
    press(page, "Preview what is due")
    arrive("Preview of the runs")
    press(page, "Post 14 runs")
    follow(page, "Upload it")
    arrive("CAISO's statements")
    page.get_by_label("File").set_input_files(WEEK / "statement.csv")
    press(page, "Record and compare")
    arrive("T+9B, 2024-07-08 to 2024-07-14")
    whole_week = page.url
    assert Path(download(page, "CSV: By code")).read_bytes().startswith(b"\xef\xbb\xbfcode,billed,ours")
    assert load_workbook(download(page, "Excel: Differences")).active["K2"].value == 1842.5

    page.get_by_role("link", name="6456", exact=True).click()
    page.get_by_role("link", name="2024-07-08", exact=True).click()
    arrive("T+9B, 2024-07-08, code 6456")
    page.locator("tr.differs a").click()
    arrive("ALDER_PV_I1, HE 15: $0.00")
    expect(page.locator(".note").first).to_contain_text("curtailed for reliability")

    page.goto(whole_week)
    page.get_by_label("6011 2024-07-10").check()
    page.get_by_label("Reason").fill("Too small")
    press(page, "Accept the ticked ones")
    arrive("What needs doing")
    follow(page, "Review")
    page.get_by_label("6456 2024-07-08").check()
    press(page, "Dispute the ticked ones")


def dispute(page, arrive):
    arrive("Dispute D1: open")
    page.get_by_label("Case number").fill("00123")
    press(page, "Save the fields")
    expect(page.get_by_role("status")).to_contain_text("saved")
    evidence = download(page, "Download the evidence")

    later = (WEEK / "statement.csv").read_text(encoding="utf-8-sig").splitlines()
    Path("later.csv").write_text("\n".join(line for line in later if '"$1,842.50"' not in line))
    follow(page, "Statements")
    page.get_by_label("File").set_input_files("later.csv")
    page.get_by_label("Which statement").fill("T+70B")
    press(page, "Record and compare")
    expect(page.locator("h1")).to_contain_text("T+70B")
    page.get_by_role("combobox", name="From").select_option("T+9B")
    press(page, "Compare")
    arrive("T+70B")
    expect(page.get_by_role("group", name="What changed")).to_contain_text("-1,842.50")
    follow(page, "Disputes")
    arrive("Disputes")
    follow(page, "D1")
    press(page, "Resolve D1")
    arrive("Dispute D1: granted")
    return evidence


def revise_and_close(page, arrive):
    follow(page, "Load")
    expect(page.get_by_role("combobox", name="Profile")).to_have_value("week")
    profile = download(page, "week.toml")
    page.locator("[type=file]").set_input_files(shutil.copy(WEEK / "week-revised.xlsx", "week.xlsx"))
    press(page, "Preview")
    press(page, "Take out the vanished rows too")
    expect(page.locator(".tiles")).to_contain_text("-$5,233.61")
    arrive("Preview of the load")
    press(page, "Confirm the load")
    press(page, "Preview the run")
    press(page, "Post 1 run")
    expect(page.get_by_role("status")).to_contain_text("Posted 1 run(s)")

    follow(page, "Settle")
    arrive("Settle")
    page.get_by_label("A day's latest run").select_option("2024-07-08 run-3")
    page.get_by_label("Reason").fill("Wrong workbook")
    press(page, "Withdraw it")
    expect(page.get_by_role("status")).to_contain_text("is withdrawn")
    follow(page, "Load")
    page.get_by_text("Undo load 5").first.click()
    page.get_by_label("Reason for undoing load 5").fill("Wrong workbook")
    press(page, "Undo load 5")
    expect(page.get_by_role("status")).to_contain_text("No posted amount changes")
    arrive("Load files")
    follow(page, "Settle")
    page.get_by_label("I know that it cannot be reopened").check()
    press(page, "Close it")
    expect(page.get_by_role("status")).to_contain_text("2024-07 is closed")
    follow(page, "Statement and journal")
    arrive("Your statement for 2024-07")

    follow(page, "Charges")
    arrive("July 2024")
    follow(page, "Mon 2024-07-08")
    arrive("Monday 8 July 2024")
    expect(page.locator(".tiles")).to_contain_text("You are paid$105,279.62")
    follow(page, "Previous day")
    arrive("Sunday 7 July 2024")
    expect(page.locator("main")).to_contain_text("No facts for this day")
    return profile


def test_the_week_from_an_empty_ledger_to_its_evidence(run, tmp_path):
    with rigs.serving(run.db, "--open") as server, browsing(server) as page:

        def arrive(heading):
            journey.arrive(page, heading)

        page.goto(link_of(server))
        set_up(page, arrive)
        settle_and_check(page, arrive)
        evidence = dispute(page, arrive)
        profile = revise_and_close(page, arrive)

    assert "against $1,842.50 billed" in run("dispute verify --db", run.db, evidence).stdout
    assert "00123" in zipfile.Path(evidence, "report.html").read_text()
    assert {event["token"] for event in run.json("events")["events"]} == {"local browser"}
    other = Gridledger(tmp_path / "other.db")
    other(ALDERS_SCOPE)
    other("ingest --profile", profile, WEEK / "week.xlsx", WEEK / "prices.zip")
    assert other.totals() == run.totals() == {key: amount for key, amount in week_totals().items() if amount}
