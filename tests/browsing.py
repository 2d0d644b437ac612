"""Pages in Chromium, offline."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from parityflow.publish.report.document import report

CELLS = """figure => [...figure.querySelectorAll("tbody tr")].map(row =>
    [...row.children].map(cell => [...cell.childNodes].map(part => part.textContent).join(" ")))"""
DRAWN = """(figure, kind) => [...figure.querySelectorAll(`.role-mark.mark-${kind} path`)]
    .map(mark => ({...mark.__data__.datum, hollow: mark.getAttribute("fill") === "transparent"}))"""


@contextmanager
def launched():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium or Chrome on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@contextmanager
def opened(browser, path, width=1100, scripts=True, fragment="", touch=False):
    """Fails if the page asks for anything but pages that the test goes to, or logs an error."""
    address, faults = Path(path).absolute().as_uri(), []
    with browser.new_context(
        offline=True, java_script_enabled=scripts, has_touch=touch, viewport={"width": width, "height": 900}
    ) as tab:
        page = tab.new_page()
        page.set_default_timeout(120_000)
        page.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(address + fragment)
        if scripts:
            page.wait_for_selector("[aria-busy=false]")
        yield page
    assert faults == []


def choose(page, **labels):
    for menu, label in labels.items():
        page.select_option(f"#{menu}", label=label)
    page.wait_for_selector("[aria-busy=false]")


def unfold(page):
    for summary in page.locator("details[id]:not([open]) > summary:visible").element_handles():
        summary.click()
    # A fold says that it has opened a moment after the click.
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    page.wait_for_selector("[aria-busy=false]")


def cells(page, table):
    return page.locator(f"[data-table={table}]").evaluate(CELLS)


def drawn(page, chart, kind="symbol"):
    return [
        mark
        for mark in page.locator(f"[data-chart={chart}]").first.evaluate(DRAWN, kind)
        if mark.get("basis") != "Plain" and (kind, mark.get("basis")) != ("symbol", "Smoothed")
    ]


def remade(result, change=lambda name, table: table, **manifest):
    tables = {name: change(name, result.table(name)) for name in result.tables}
    Path("report.html").write_text(report(tables.get, result.manifest | manifest), encoding="utf-8")
    return "report.html"
