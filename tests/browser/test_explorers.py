"""Explorers made here, to test their script in Chromium. test_site.py tries those of the book."""

import re

import numpy as np
import pytest
from scipy import special

from vbgtools.curves import pauly, richards, somers
from vbgtools.teaching import Band, Line, Menu, Paths, Points, Readout, Slider, Switch, explore
from vbgtools.teaching.explorers.tape import ELEMENTWISE

from .explorers import (
    MOVE,
    READ,
    assert_draws,
    assert_sliders_reach_both_ends_by_keyboard_and_draw_what_python_does,
    number,
)

WORDS = {"x_label": "Age (years)", "y_label": "Length (mm)", "description": "A growth curve."}
AGES = np.linspace(0, 4, 81)
RATE = Slider(0.1, 1, step=0.1, value=0.3, label="K (per year)")


@pytest.mark.parametrize(("width", "height"), [(1280, 720), (390, 844)])
def test_the_welcome_explorer_is_on_the_first_screen_and_keeps_the_arrow_keys(
    visit, site, width, height
):
    page = visit(site / "book/welcome.html", width=width, height=height)
    box = page.locator(".vbg-explorer input").first.bounding_box()
    assert box["y"] + box["height"] < height

    slider = page.get_by_role("slider").first
    before = float(slider.input_value())
    slider.press("ArrowRight")
    assert float(slider.input_value()) == before + float(slider.get_attribute("step"))
    assert page.url.endswith("welcome.html")


@pytest.fixture
def show(visit, tmp_path):
    def open_explorer(explorer, **options):
        path = tmp_path / "explorer.html"
        path.write_text(f"<!doctype html><meta charset=utf-8>{explorer.html}", "utf-8")
        return visit(path, **options).locator(".vbg-explorer")

    return open_explorer


def assert_follows_python(root, explorer, settings):
    """Compare every drawn point, not only those that the page carries as probes."""
    for setting in settings:
        root.evaluate(MOVE, list(setting))
        samples = []
        for style, arrays in explorer.scene.frame(setting):
            columns = [array.ravel() for array in np.broadcast_arrays(*arrays)]
            rows = columns if style.kind == "readout" else [np.arange(columns[0].size), *columns]
            samples.append(np.ravel(rows) if style.kind == "readout" else np.column_stack(rows))
        assert_draws(root.evaluate(READ), samples)


@pytest.mark.filterwarnings("ignore:constrained_layout")  # the still has no room for them all
def test_the_script_matches_numpy_on_every_elementwise_function(show):
    left, right = np.array([-2.5, -1, -0.5, 0, 0.25, 1, 1.5, 20]), np.array([-2, 0, 0.75, 1])
    cases = []
    for name in sorted(ELEMENTWISE):
        function = getattr(np, name, None) or getattr(special, name)
        for a in left:
            for b in right[: 1 if getattr(function, "nin", 3) == 1 else None]:
                others = [b, 7][: getattr(function, "nin", 3) - 1]
                with np.errstate(all="ignore"):
                    if np.isfinite(function(a, *others)):
                        cases.append((name, function, a, others))
    assert {name for name, *_ in cases} == ELEMENTWISE

    def picture(K):
        readouts = [Readout(name, f(a + 0 * K, *others), 12) for name, f, a, others in cases]
        return [Line(AGES, K * AGES), *readouts]

    explorer = explore(picture, K=RATE, **WORDS)
    assert explorer.traced
    drawn = show(explorer).evaluate(READ)["layers"][1:]
    for (_, text), (name, function, a, others) in zip(drawn, cases, strict=True):
        expected = float(function(a, *others))
        assert number(text) == pytest.approx(expected, rel=1e-11, abs=1e-11), (name, a, others)


def test_a_traced_picture_follows_python_between_the_ends(show):
    shocks = np.random.default_rng(1).normal(size=(3, AGES.size))

    def picture(K, ts, NGT, b):
        curve = pauly(AGES, 30, K, -0.1, ts, NGT)
        fish = curve + K * np.cumsum(shocks, axis=1)
        return [
            Line(AGES, curve),
            Line(AGES, somers(AGES, 30, K, -0.1, 2 * NGT, ts)),
            Points(AGES[::10], richards(AGES, 30, K, 1, b)[::10]),
            Band(AGES, fish.min(axis=0), fish.mean(axis=0) + fish.std(axis=0)),
            Paths(AGES, np.stack([fish[2], curve[::-1]])),
            Line(ts, [0, 30]),
            Readout("Sum of squares", np.sum((fish - curve) ** 2), digits=6),
        ]

    share = Slider(0, 0.9, step=0.05, value=0.3)
    shape = Slider(-1, 1, step=0.25, value=0)
    explorer = explore(picture, K=RATE, ts=share, NGT=share, b=shape, **WORDS)
    assert explorer.traced
    assert_follows_python(show(explorer), explorer, explorer.scene.trials()[-4:])


def test_a_grid_shows_the_right_frame_at_every_setting(show):
    def picture(K, n):
        return [Points(np.arange(n), np.exp(K * np.arange(n) / n)), Readout("K", float(K))]

    explorer = explore(picture, K=RATE, n=Slider(5, 15, step=5, value=10), **WORDS)
    assert not explorer.traced
    settings = [(K, n) for K in RATE._stops() for n in (5, 10, 15)]
    assert_follows_python(show(explorer), explorer, settings)


def test_menus_and_switches_work_by_keyboard_beside_traced_and_tabulated_sliders(show):
    def picture(shape, K, level):
        rate = float(K) if shape == "tabulated" else K
        curve = Line(AGES, rate * AGES if shape == "straight" else 1 - np.exp(-rate * AGES))
        return [curve, Readout("Shape", shape), *([Line([0, 4], K)] if level else [])]

    menu = Menu(["straight", 'a "<curve>"', "tabulated"], value='a "<curve>"', label="Shape")
    explorer = explore(picture, shape=menu, K=RATE, level=Switch(label="Show K"), **WORDS)
    root = show(explorer)
    assert_sliders_reach_both_ends_by_keyboard_and_draw_what_python_does(root)

    root.get_by_role("combobox", name="Shape", exact=True).press("ArrowDown")
    root.get_by_role("checkbox", name="Show K", exact=True).press("Space")
    _, (_, shape), _ = root.evaluate(READ)["layers"]
    assert shape == "tabulated"
    assert_follows_python(root, explorer, explorer.scene.trials()[::3])


def test_labels_stay_text(show):
    odd = '</script><i class="odd">$a$ & "b"</i>'
    explorer = explore(
        lambda K: [Line(AGES, K * AGES, odd), Readout(odd, odd)],
        K=Slider(0, 1, step=0.5, value=1, label=odd),
        x_label=odd,
        y_label=odd,
        description=odd,
    )
    root = show(explorer)
    assert root.inner_text().count(odd) == 6
    assert root.page.locator(".odd").count() == 0
    assert root.get_by_role("slider", name=odd, exact=True).count() == 1
    assert root.get_by_role("img", name=odd, exact=True).count() == 1


@pytest.mark.parametrize(("scripts", "media"), [(False, "screen"), (True, "print")])
def test_a_still_and_the_values_remain_when_the_controls_cannot_work(show, scripts, media):
    explorer = explore(lambda K: [Line(AGES, K * AGES)], K=RATE, **WORDS)
    root = show(explorer, java_script_enabled=scripts)
    root.page.emulate_media(media=media)
    assert root.get_by_role("img", name=WORDS["description"]).bounding_box()["height"] > 200
    assert re.search(r"K \(per year\)\s+0\.3", root.inner_text())
    assert root.locator("input:visible, button:visible").count() == 0
