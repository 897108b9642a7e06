"""What explore returns, when it trusts a trace, and what it refuses."""

import base64
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vbgtools import DataError
from vbgtools.teaching import (
    COLOURS,
    Band,
    Line,
    Menu,
    Paths,
    Points,
    Readout,
    Slider,
    Switch,
    explore,
)

AGES = np.linspace(0, 10, 41)
RATE = Slider(0, 1, step=0.1, value=0.3)
WORDS = {"x_label": "Age (years)", "y_label": "Length (mm)", "description": "A growth curve."}
WIDGET = "application/vnd.jupyter.widget-view+json"


def curve(K):
    return [Line(AGES, 400 * (1 - np.exp(-K * AGES)), "Curve"), Readout("Twice K", 2 * K)]


def test_one_bundle_has_a_widget_html_a_still_and_text():
    bundle = explore(curve, K=RATE, **WORDS)._repr_mimebundle_()
    assert set(bundle) == {WIDGET, "text/html", "image/png", "text/plain"}
    assert base64.b64decode(bundle["image/png"]).startswith(b"\x89PNG")
    assert bundle["text/plain"] == "<Explorer of K: run this cell to move the sliders>"
    assert bundle["text/html"] == explore(curve, K=RATE, **WORDS).html


def test_it_works_without_ipywidgets(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    bundle = explore(curve, K=RATE, **WORDS)._repr_mimebundle_()
    assert set(bundle) == {"text/html", "image/png", "text/plain"}


def aliased(K):
    lengths = K * AGES
    same = lengths
    lengths += 1  # NumPy changes `same` too, and a placeholder does not
    return [Line(AGES, same)]


@pytest.mark.parametrize(
    ("picture", "traced"),
    [
        (curve, True),
        (lambda K: [Line(AGES, AGES * (K if K > 0.5 else 0))], False),
        (lambda K: [Line(AGES, K * AGES, "K is " + str(K))], False),
        (lambda K: [Line(AGES, K * AGES + (isinstance(K, float) and K == 1))], False),
        (aliased, False),
    ],
)
def test_only_a_trace_that_reproduces_real_calls_is_trusted(picture, traced):
    assert explore(picture, K=RATE, **WORDS).traced is traced


def branching(sex, K, doubled):
    Linf = {"female": 400, "male": 100}[sex]
    if doubled:
        Linf *= 2
    return [Line(AGES, Linf * (1 - np.exp(-K * AGES)))]


def test_sliders_are_traced_in_every_case_and_the_axes_hold_them_all():
    fine = Slider(0, 1, step=0.0001, value=0.5)  # far too many stops for a grid
    sex = Menu(["female", "male"], value="male")
    explorer = explore(branching, sex=sex, K=fine, doubled=Switch(), **WORDS)
    assert explorer.traced
    assert explorer.scene.opening == ("male", 0.5, False)
    assert explorer.window[1][1] > 790


def test_a_trace_is_checked_in_cases_other_than_the_opening_one():
    def picture(K, odd):
        return aliased(K) if odd else curve(K)

    assert not explore(picture, K=RATE, odd=Switch(), **WORDS).traced


@pytest.mark.parametrize(
    "make",
    [
        lambda: Menu("ab"),
        lambda: Menu(["a"]),
        lambda: Menu(["a", "a"]),
        lambda: Menu([1, 2]),
        lambda: Menu(["a", "b"], value="c"),
        lambda: Switch("Show the answer"),
    ],
)
def test_a_menu_or_switch_that_offers_no_clear_choice_is_refused(make):
    with pytest.raises(DataError):
        make()


def test_wide_sliders_leave_the_opening_picture_large():
    explorer = explore(lambda K: [Line(AGES, np.exp(K * AGES))], K=RATE, **WORDS)
    low, high = explorer.window[1]
    assert 0 <= low <= 1
    assert np.exp(3) < high < 1.5 * np.exp(3)


def test_a_flat_opening_picture_takes_its_axis_from_the_ends():
    flat = Slider(0, 1, step=0.5, value=0)
    assert explore(curve, K=flat, **WORDS).window[1] == pytest.approx((0, 412), abs=1)


def test_colours_differ_unless_asked_for_and_a_band_follows_its_line():
    def picture(K):
        lines = [Line(AGES, K), Band(AGES, 0, K), Line(AGES, 1, colour=0), Band(AGES, 0, 1)]
        return [Points(1, 1), *lines, Paths(AGES, [AGES])]

    frame = explore(picture, K=RATE, **WORDS).scene.frame((0.3,))
    assert [style.colour for style, _ in frame] == [None, *(COLOURS[i] for i in (1, 1, 0, 0, 2))]


def test_nan_at_an_end_names_the_layer_and_the_setting():
    with pytest.raises(DataError, match=r"(?s)Line 'Root' has NaN.*K=1\.0"):
        explore(lambda K: [Line(AGES, np.sqrt(0.95 - K), "Root")], K=RATE, **WORDS)


def test_nan_in_a_corner_is_found():
    with pytest.raises(DataError, match=r"a=1\.0, b=1\.0"):
        explore(lambda a, b: [Line(AGES, np.log(2 - a - b))], a=RATE, b=RATE, **WORDS)


NOISE = np.random.default_rng(0).normal(size=(2000, AGES.size))


@pytest.mark.parametrize(
    ("picture", "options", "message"),
    [
        (lambda K: [Paths(AGES, K + K * NOISE**2 + NOISE)], {}, "limit is 300 kB"),
        (lambda K: [Line(AGES, AGES[1:] * K, "A")], {}, "Line 'A' needs flat arrays"),
        (lambda K: [Paths(AGES, K * NOISE[:3].T)], {}, "a column for each x"),
        (lambda K: [Readout("A", K * AGES)], {}, "one number"),
        (lambda K: [Readout("A", K)], {}, "nothing to draw"),
        (lambda K: K * AGES, {}, "returns a list"),
        (curve, {"y_range": (5, 0)}, "y_range must be"),
        (curve, {"Linf": (200, 500)}, "Give each parameter a slider"),
        (
            lambda K, a: [Line(AGES, np.sort(K * AGES + a))],
            {"a": Slider(0, 999, step=1, value=0)},
            r"11,000 frames.*np\.sort cannot be traced",
        ),
    ],
)
def test_what_cannot_be_shown_is_refused_with_the_cause(picture, options, message):
    with pytest.raises(DataError, match=message):
        explore(picture, K=RATE, **WORDS, **options)


@pytest.mark.parametrize(
    ("low", "high", "step", "value"),
    [
        (1, 0, 0.1, 0),
        (0, 1, 0, 0),
        (0, 1, 0.3, 0),
        (0, 1, 0.1, 0.25),
        (0, 1, 1, 2),
        (0, 1, 1, np.nan),
    ],
)
def test_a_slider_that_cannot_stop_where_it_is_told_is_refused(low, high, step, value):
    with pytest.raises(DataError):
        Slider(low, high, step=step, value=value)


@given(st.integers(-500, 500), st.integers(1, 50), st.integers(1, 40), st.integers(0, 4))
def test_stops_are_the_decimals_that_a_browser_gives(low, step, count, digits):
    exact = [float(f"{low + step * i}e-{digits}") for i in range(count + 1)]
    slider = Slider(exact[0], exact[-1], step=step / 10**digits, value=exact[1])
    assert (slider._stops(), slider._start) == (exact, 1)
