"""Reading an explorer as a person would, and holding it to what Python drew."""

import io
import json
import re
from itertools import pairwise

import numpy as np
import pytest
from PIL import Image

# What a reader sees: the ticks, each layer's outline and each read-out's value.
READ = """root => {
    const ticks = (axis) => [...root.querySelectorAll(`.vbg-${axis}-tick`)].map(
        (tick) => [tick.textContent, +tick.getAttribute(axis)]);
    const layers = [...root.querySelectorAll("[data-layer]")]
        .sort((a, b) => a.dataset.layer - b.dataset.layer)
        .map((node) => [node.getAttribute("class") ?? "readout",
                        node.getAttribute("d") ?? node.lastChild.textContent]);
    return {x: ticks("x"), y: ticks("y"), layers};
}"""
MOVE = """(root, values) => root.querySelectorAll("input, select").forEach((input, i) => {
    input[input.type === "checkbox" ? "checked" : "value"] = values[i];
    input.dispatchEvent(new Event("input", {bubbles: true}));
})"""


def number(text):
    return float(text.replace(",", "").replace("−", "-"))


def points(outline):
    return np.array(re.findall(r"[ML]([^,]+),([^MLh]+)", outline), dtype=float).reshape(-1, 2)


def pixels(ticks, values):
    """Place values by the tick labels, as a reader would."""
    return np.polyval(
        np.polyfit([number(text) for text, _ in ticks], [at for _, at in ticks], 1), values
    )


def assert_draws(seen, samples):
    """Hold each layer to Python's rows of (index, x, y), or of (index, x, low, high)."""
    for (kind, drawn), sample in zip(seen["layers"], samples, strict=True):
        assert not re.search("NaN|undefined|Infinity", drawn)
        if kind == "readout":
            for value in sample:
                last_digit = 10.0 ** -len(drawn.partition(".")[2])
                assert number(drawn) == pytest.approx(value, rel=2e-5, abs=0.51 * last_digit)
            continue
        outline = points(drawn)
        for index, x, *ys in sample:
            for y, place in zip(ys, (int(index), -1 - int(index)), strict=False):
                expected = np.clip([pixels(seen["x"], x), pixels(seen["y"], y)], -1e6, 1e6)
                assert outline[place] == pytest.approx(expected, rel=2e-4, abs=0.1), kind


def assert_sliders_reach_both_ends_by_keyboard_and_draw_what_python_does(explorer):
    data = json.loads(explorer.locator("script[type='application/json']").text_content())
    (start, opening), *ends = data["probes"]
    first = explorer.evaluate(READ)
    assert_draws(first, opening)
    reset = explorer.get_by_role("button", name="Reset")
    sliders = explorer.get_by_role("slider").all()
    places = [i for i, value in enumerate(start) if not isinstance(value, str | bool)]
    assert len(ends) == 2 * len(sliders)
    for order, (place, slider) in enumerate(zip(places, sliders, strict=True)):
        assert float(slider.input_value()) == start[place]
        for key, (setting, samples) in zip(("Home", "End"), ends[2 * order :], strict=False):
            slider.press(key)
            assert float(slider.input_value()) == setting[place]
            seen = explorer.evaluate(READ)
            assert (seen["x"], seen["y"]) == (first["x"], first["y"]), "the axes moved"
            assert_draws(seen, samples)
        cases = (case for case, _ in data["case_probes"])
        assert any(changes_the_picture(explorer, slider, case) for case in cases), "an idle slider"
        reset.press("Enter")
        assert explorer.evaluate(READ) == first
    for case, samples in data["case_probes"]:
        explorer.evaluate(MOVE, case)
        assert_draws(explorer.evaluate(READ), samples)
    reset.press("Enter")
    assert explorer.evaluate(READ) == first


def changes_the_picture(explorer, slider, case):
    explorer.evaluate(MOVE, case)
    before = explorer.evaluate(READ)
    for key in ("Home", "End"):
        slider.press(key)
        if explorer.evaluate(READ) != before:
            return True
    return False


def assert_light_and_legible_on_a_dark_phone(explorer):
    assert explorer.evaluate("e => e.scrollWidth <= e.clientWidth")
    assert explorer.evaluate("e => e.getBoundingClientRect().right") <= 390
    assert all(x.bounding_box()["width"] >= 90 for x in explorer.get_by_role("slider").all())
    ticks = explorer.locator(".vbg-x-tick").evaluate_all(
        "ticks => ticks.map(tick => tick.getBoundingClientRect().toJSON())"
    )
    assert min(tick["height"] for tick in ticks) >= 12
    assert all(a["right"] < b["left"] for a, b in pairwise(ticks))
    shades = np.asarray(Image.open(io.BytesIO(explorer.screenshot())).convert("L"))
    assert np.median(shades) < 70, "the ground is not dark"
    ink = explorer.locator(".vbg-x-tick").first.evaluate("e => getComputedStyle(e).fill")
    assert min(map(int, re.findall(r"\d+", ink)[:3])) > 180
    assert len(explorer.text_content().encode()) < 300_000
