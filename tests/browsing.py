"""Pages in Chromium, offline."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright


@contextmanager
def launched():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium or Chrome on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@contextmanager
def opened(browser, path, width=1100, scripts=True):
    """Fails if the page asks for anything but itself, or logs an error."""
    address, faults = Path(path).absolute().as_uri(), []
    with browser.new_context(
        offline=True, java_script_enabled=scripts, viewport={"width": width, "height": 900}
    ) as tab:
        page = tab.new_page()
        page.set_default_timeout(120_000)
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(address)
        if scripts:
            page.wait_for_selector("[aria-busy=false]")
        yield page
    assert faults == []
