"""The pages in Chromium."""

import re

from playwright.sync_api import expect

from benchmarks import rigs
from tests.facts import DAY, award, meter, resource, tag
from tests.pages.journey import arrive, browsing, follow, needs_chromium

MARKUP = '<img src=x onerror="alert(1)">'
pytestmark = needs_chromium


def test_from_sign_in_through_a_day_to_a_lines_evidence(demo):
    demo.load(
        [
            resource(MARKUP, "DOGWOOD"),
            award(resource=MARKUP),
            tag(80, resource=MARKUP),
            meter("CEDAR", 1, day="2024-08-01"),
        ]
    )
    with rigs.serving(demo.db) as server, browsing(server) as page:
        page.goto(server.url)
        arrive(page, "Sign in")
        page.get_by_label("Token").fill(re.search(r"token=(\S+)", server.greeting)[1])
        page.get_by_role("button", name="Sign in").click()
        arrive(page, "What needs doing")
        assert page.locator("main form").count() == 0
        follow(page, "July 2024")
        arrive(page, "July 2024")
        follow(page, "Why")
        arrive(page, "changed from run")
        page.go_back()

        page.get_by_role("link", name=f"Thu {DAY}").click()
        arrive(page, "Thursday 11 July 2024")
        expect(page.locator(".heat")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0

        page.get_by_label("MALIN_IMP_1 HE 19 interval 1: deviated, no charge").click()
        arrive(page, "$0.00")
        expect(page.locator(".note")).to_contain_text("curtailed for reliability")
        expect(page.locator(".timeline")).to_contain_text("Curtailment C1")

        page.get_by_label("As of").fill("2024-07-24T12:00:01")
        page.get_by_role("button", name="Show").click()
        expect(page.locator("h1")).to_contain_text("$450.00")
        expect(page.locator("main")).to_contain_text("cut-first")

        page.get_by_role("link", name=DAY, exact=True).click()
        expect(page.get_by_label("As of")).to_have_value("2024-07-24T12:00:01")
        page.get_by_label(f"{MARKUP} HE 19 interval 1").click()
        expect(page.locator("h1")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0

        page.get_by_role("button", name="Sign out").click()
        page.goto(f"{server.url}/days/{DAY}")
        expect(page.locator("h1")).to_have_text("Sign in")
