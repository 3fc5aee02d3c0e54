"""Photographs demo.png from the demo's report: python docs/images/draw_demo.py WORKSPACE

Run `tailhouse demo --home WORKSPACE` first. It needs Chromium on the PATH.
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from tailhouse.report.files import write_series_report
from tailhouse.warehouse.workspace import Workspace

# Of the page, only the answer and the first chart.
CROP = """
header, #sources, section > .heading, section ~ section, figure ~ figure { display: none }
body { padding: 4px 20px 14px }
section { margin: 0 }
"""


def main(home: str) -> None:
    path = write_series_report(Workspace.locate(home), "SP500")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 900})
        page.goto(path.as_uri())
        page.add_style_tag(content=CROP)
        page.wait_for_selector(".plot .point")
        page.locator("body").screenshot(path=Path(__file__).with_name("demo.png"))


if __name__ == "__main__":
    main(sys.argv[1])
