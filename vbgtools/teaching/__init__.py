"""What the chapters need: explorers, answer checks and the book's figure style."""

from vbgtools.teaching.checks import check
from vbgtools.teaching.explorers.choices import Menu, Switch
from vbgtools.teaching.explorers.explore import explore
from vbgtools.teaching.explorers.layers import Band, Line, Paths, Points, Readout, Slider
from vbgtools.teaching.style import COLOURS, use_style

__all__ = [
    "COLOURS",
    "Band",
    "Line",
    "Menu",
    "Paths",
    "Points",
    "Readout",
    "Slider",
    "Switch",
    "check",
    "explore",
    "use_style",
]
