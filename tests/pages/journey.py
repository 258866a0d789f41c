"""Driving the pages in Chromium."""

import os
import re
import shutil
from contextlib import contextmanager

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
needs_chromium = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("GRIDLEDGER_REQUIRE_SERVICES"), reason="no Chromium on PATH"
)
expect.set_options(timeout=60_000)


def link_of(server):
    return re.search(r"http\S+token=\S+", server.greeting)[0]


@contextmanager
def browsing(server):
    """A page that may ask nothing of any other site, nor break the content security policy."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-background-networking"]
        )
        page, requested, complaints = browser.new_page(), [], []
        page.on("request", lambda request: requested.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        yield page
    assert all(url.startswith((server.url, "data:")) for url in requested)
    assert not [
        text for text in complaints if "Content Security Policy" in text and "connect-src" not in text
    ]


def arrive(page, heading):
    """Wait for a page, and check that it is accessible and fits a phone."""
    expect(page.locator("h1")).to_contain_text(heading)
    page.wait_for_load_state()
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390, heading
    page.set_viewport_size({"width": 1280, "height": 800})
    found = Axe().run(page, options={"resultTypes": ["violations"], "preload": False})
    assert found.violations_count == 0, found.generate_report()
    assert page.locator("script").count() == 0


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def follow(page, name):
    page.get_by_role("link", name=name).first.click()


def download(page, name):
    with page.expect_download() as started:
        follow(page, name)
    started.value.save_as(started.value.suggested_filename)
    return started.value.suggested_filename
