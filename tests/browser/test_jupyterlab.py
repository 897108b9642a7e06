"""Sliders, menus and switches in a real JupyterLab on loopback."""

import json
import os
import secrets
import subprocess
import sys
import time

import nbformat
import pytest
from playwright.sync_api import expect

from vbgtools.core.paths import ROOT

PATIENCE = 180  # seconds; a limit for a hang, not a measure of speed
CHOICES = """
from vbgtools.teaching import Menu, Switch

explore(
    lambda sex, sloped: [Line([0, 1], [0 if sloped else len(sex), len(sex)])],
    sex=Menu(["female", "male"], label="Sex"),
    sloped=Switch(label="Sloped"),
    x_label="Age",
    y_label="Length",
    description="A line to choose.",
)
"""


@pytest.fixture
def lab_address(tmp_path):
    """Serve a copy of the welcome page, with none of the user's own Jupyter settings."""
    notebook = nbformat.read(ROOT / "book/welcome.ipynb", as_version=4)
    notebook.cells.insert(2, nbformat.v4.new_code_cell(CHOICES))
    nbformat.write(notebook, tmp_path / "welcome.ipynb")
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    settings = {name: str(tmp_path / ".jupyter") for name in folders}
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        *("--port=0", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    token, log = secrets.token_hex(), tmp_path / ".log"
    environment = os.environ | settings | {"JUPYTER_TOKEN": token}
    with log.open("w") as errors:
        server = subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=errors)
    try:
        deadline = time.monotonic() + PATIENCE
        while "Control-C" not in log.read_text():
            assert server.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        (details,) = tmp_path.glob(".jupyter/jpserver-*.json")
        yield f"{json.loads(details.read_text())['url']}lab/tree/welcome.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait(PATIENCE)


def test_each_control_redraws_the_picture_and_reset_restores_it(browser, lab_address, tmp_path):
    patience = 1000 * PATIENCE
    with browser.new_context(viewport={"width": 1280, "height": 1100}) as context:
        context.set_default_timeout(patience)
        page = context.new_page()
        page.goto(lab_address)
        page.get_by_text("| Idle").wait_for()
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()

        image = page.get_by_role("img", name="Mean lengths of female plaice")
        opening = image.get_attribute("src")
        assert page.locator(".vbg-explorer").count() == 0  # the widget is chosen over the HTML

        page.locator(".noUi-handle").first.press("ArrowRight")
        expect(page.locator(".widget-readout").first).to_have_text("325", timeout=patience)
        expect(image).not_to_have_attribute("src", opening, timeout=patience)
        page.screenshot(path=tmp_path / "lab.png")  # to look at, with --basetemp

        page.get_by_role("button", name="Reset").first.click()
        expect(image).to_have_attribute("src", opening, timeout=patience)

        line = page.get_by_role("img", name="A line to choose")
        level = line.get_attribute("src")
        page.locator(".widget-dropdown select").select_option("male")
        expect(line).not_to_have_attribute("src", level, timeout=patience)
        lowered = line.get_attribute("src")
        page.get_by_role("checkbox", name="Sloped").press("Space")
        expect(line).not_to_have_attribute("src", lowered, timeout=patience)
