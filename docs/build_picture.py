"""Rewrites report.png, the top of the report that `make demo` writes. It needs Chromium, Playwright and Pillow."""

import io
import shutil
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

DOCS = Path(__file__).resolve().parent

with sync_playwright() as playwright:
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    browser = playwright.chromium.launch(executable_path=program)
    page = browser.new_page(viewport={"width": 1120, "height": 900}, offline=True)
    page.goto((DOCS.parent / "demo" / "report.html").as_uri())
    box = page.locator("#network").bounding_box()
    top = {"x": 0, "y": 0, "width": 1120, "height": box["y"] + box["height"] + 15}
    picture = Image.open(io.BytesIO(page.screenshot(clip=top, full_page=True))).convert("RGB")

picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(DOCS / "report.png", optimize=True)
