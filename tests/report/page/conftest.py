import json
import shutil
from importlib.resources import files

import pytest
from playwright.sync_api import sync_playwright

import robustcap
from robustcap.report.page.network_map.scenes import map_data
from robustcap.report.page.views import views_of

QUIET = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"


def page_of_map(answer):
    """The map with nothing of the report around it."""
    style, script = (
        (files("robustcap.report.page") / "assets" / f"map.{kind}").read_text("utf-8") for kind in ("css", "js")
    )
    data = json.dumps(map_data(answer.case, views_of(answer)), allow_nan=False)
    start = f"new NetworkMap(document.querySelector('div'), {data})"
    return f"<!DOCTYPE html><meta charset=utf-8><style>{style}</style><div></div><script>{script}{start}</script>"


@pytest.fixture(scope="module")
def chromium():
    """For one module only: while Playwright runs, no other test can start an event loop."""
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET.split())


@pytest.fixture
def browse(chromium, tmp_path):
    """Opens a result's page. Whatever a test does there, the page must raise no error and ask for nothing."""
    context, faults = chromium.new_context(offline=True), []
    context.set_default_timeout(120_000)

    def opened(result, width=1200, map_alone=False):
        path = tmp_path / "report.html"
        if map_alone:
            path.write_text(page_of_map(result), "utf-8")
        else:
            robustcap.save(result, path)
        address, page = path.as_uri(), context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url != address and faults.append(request.url))
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(address)
        return page

    yield opened
    context.close()
    assert faults == []
