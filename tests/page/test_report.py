"""A report in a browser that has no network."""

import os
import subprocess

from playwright.sync_api import expect


def test_a_report_stands_alone_and_prints(browser, tmp_path):
    subprocess.run([os.environ["VERHULST"], "report", "predator-prey", "-o", tmp_path / "report.html"], check=True)
    page, requests = browser.new_context(offline=True, java_script_enabled=False).new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("math mfrac").first).to_be_visible()
    assert page.locator("figure svg").count() >= 4
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert page.pdf().startswith(b"%PDF")
