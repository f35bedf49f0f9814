"""A real Chromium, and `verhulst explore` on a model in a folder of its own. $VERHULST names the binary."""

import os
import shutil
import subprocess
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect, sync_playwright

MODEL = """# Harvested <b>prey</b>
param r = 1, K = 4, m = 0.5 in (0, 1)
init x = 1, y = 1
x' = r*x*(1 - x/K) - x*y/(1 + x)
y' = x*y/(1 + x) - m*y
time 0..100
"""


@pytest.fixture(scope="session")
def browser():
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    assert chromium, "install Chromium, or name it in $CHROMIUM"
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def server(tmp_path):
    folder = tmp_path / "opened"
    folder.mkdir()
    (folder / "mine.pop").write_text(MODEL)
    command = [os.environ["VERHULST"], "explore", folder / "mine.pop", "--port", "0", "--no-open"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        yield SimpleNamespace(url=process.stdout.readline().strip(), folder=folder, text=MODEL, pid=process.pid)
        process.kill()


@pytest.fixture
def page(browser, server):
    """Fails the test on any error in the page's scripts, or any request to elsewhere."""
    context = browser.new_context(viewport={"width": 1400, "height": 900})
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith((server.url, "data:", "blob:")) or faults.append(request))
    page.goto(server.url)
    expect(page.locator("#text")).to_be_editable()
    yield page
    context.close()
    assert not faults
