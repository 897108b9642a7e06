"""The notebooks as Colab opens them. These tests also pass on the versions in colab.txt."""

import subprocess
import sys

import ipywidgets
import nbformat
import pytest
from IPython.core.formatters import DisplayFormatter

from vbgtools.core.paths import ROOT
from vbgtools.teaching import Line, Menu, Slider, Switch, explore, refresh
from vbgtools.teaching.chapters import read_notebook, tags
from vbgtools.teaching.explorers import views
from vbgtools.teaching.running import outputs_of, run_in_place


def install_cells(path):
    return [cell["source"] for cell in read_notebook(path)["cells"] if "colab" in tags(cell)]


def test_an_explorer_shows_and_redraws_without_what_ipywidgets_8_added(monkeypatch):
    monkeypatch.delattr(ipywidgets.Widget, "_repr_mimebundle_", raising=False)
    made = []
    make = views.widget
    monkeypatch.setattr(views, "widget", lambda *parts: made.append(make(*parts)) or made[-1])
    words = {"x_label": "Age", "y_label": "Length", "description": "A line."}
    rate = Slider(0, 1, step=0.5, value=0.5)
    explorer = explore(lambda K: [Line([0, 1], [0, K])], K=rate, **words)

    shown, _ = DisplayFormatter().format(explorer)

    assert shown[views.WIDGET_VIEW]["model_id"] == made[0].model_id
    image, slider, reset = made[0].children
    opening = image.value
    slider.value = 1
    assert opening != image.value
    assert image.value.startswith("<img")
    reset.click()
    assert image.value == opening


def test_live_menus_and_switches_pass_a_name_and_a_bool():
    calls = []

    def picture(sex, joined):
        calls.append((sex, joined))
        return [Line([0, 1], [0, len(sex) + joined])]

    words = {"x_label": "Age", "y_label": "Length", "description": "A line."}
    explorer = explore(picture, sex=Menu(["female", "male"]), joined=Switch(), **words)
    _, menu, switch, reset = views.widget(explorer.scene, explorer.window, explorer.png).children
    calls.clear()
    menu.index = 1
    switch.value = True
    reset.click()
    assert calls == [("male", False), ("male", True), ("female", True), ("female", False)]


@pytest.mark.slow
def test_the_welcome_page_shows_its_widget_in_a_kernel(tmp_path):
    copy = tmp_path / "welcome.ipynb"
    copy.write_bytes((ROOT / "book/welcome.ipynb").read_bytes())
    run_in_place([copy], lambda notebook: None)
    outputs = outputs_of(nbformat.read(copy, as_version=4))
    assert any(views.WIDGET_VIEW in output.get("data", {}) for output in outputs)


def test_every_notebook_installs_from_the_repository_that_the_book_names():
    expected = [refresh.install_source()] if refresh.install_source() else []
    for path in ROOT.glob("book/**/*.ipynb"):
        if ".ipynb_checkpoints" not in path.parts:
            assert install_cells(path) == expected, f"{path.name}: run `make refresh`"


@pytest.mark.slow
def test_an_address_puts_one_install_cell_in_the_stored_notebook(tmp_path, monkeypatch):
    path = tmp_path / "trial.ipynb"
    cells = [nbformat.v4.new_markdown_cell("# Trial"), nbformat.v4.new_code_cell("1 + 1")]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    monkeypatch.setattr(refresh, "ROOT", tmp_path)
    for name in ("old", "book"):
        config = f"repository: {{url: 'https://github.com/example/{name}', branch: main}}"
        (tmp_path / "_config.yml").write_text(config)
        refresh.refresh([path])
    nbformat.validate(nbformat.read(path, as_version=4))
    (source,) = install_cells(path)
    assert read_notebook(path)["cells"][1]["source"] == source

    commands = []
    monkeypatch.setattr(subprocess, "run", lambda command, check: commands.append(command))
    exec(source, {})
    assert commands == []
    monkeypatch.setitem(sys.modules, "google.colab", sys)
    exec(source, {})
    assert commands[0][-2:] == ["install", "git+https://github.com/example/book@main"]
