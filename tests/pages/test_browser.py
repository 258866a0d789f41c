"""The pages in Chromium."""

import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks import rigs
from tests.facts import DAY, award, meter, resource, tag

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
MARKUP = '<img src=x onerror="alert(1)">'

pytestmark = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("GRIDLEDGER_REQUIRE_SERVICES"), reason="no Chromium on PATH"
)


def test_from_sign_in_through_a_day_to_a_lines_evidence(demo):
    demo.load(
        [
            resource(MARKUP, "DOGWOOD"),
            award(resource=MARKUP),
            tag(80, resource=MARKUP),
            meter("CEDAR", 1, day="2024-08-01"),
        ]
    )
    with rigs.serving(demo.db) as server, sync_playwright() as playwright:
        page = playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-background-networking"]
        ).new_page()
        requested, complaints = [], []
        page.on("request", lambda request: requested.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))

        page.goto(server.url)
        page.get_by_label("Token").fill(re.search(r"token=(\S+)", server.greeting)[1])
        page.get_by_role("button", name="Sign in").click()
        expect(page.locator("h1")).to_have_text("July 2024", timeout=30_000)

        page.get_by_role("link", name=f"Thu {DAY}").click()
        expect(page.locator(".heat")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0

        page.get_by_label("MALIN_IMP_1 HE 19 interval 1: deviated, no charge").click()
        expect(page.locator("h1")).to_contain_text("$0.00")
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
    assert all(url.startswith(server.url) for url in requested)
    assert not [text for text in complaints if "Content Security Policy" in text]
