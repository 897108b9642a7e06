"""Figures with sliders, written once in Python, that work in JupyterLab and in static HTML.

``layers`` and ``choices`` are what a chapter writes. ``tracing`` records its formula on a ``tape``,
``scene`` checks that record or falls back to a grid of frames, and ``views`` shows the result.
"""
