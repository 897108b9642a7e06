"""The ``vbgtools`` command.

A fitting command goes from `arguments` through `reading`, `selection` and `analysis` to `output`
and `report`. To add one, write a module like `levy` with a subclass of `base.FittingCommand`,
list it in `commands.FITTING`, and name its flags in ``book/reference/command-line.md``. It then
has ``--where``, ``--by``, intervals, JSON, CSV, a plot and a report. Each method of the base
class is one step that it may replace, such as how the file is read or what is drawn.
"""

from vbgtools.cli.process import main

__all__ = ["main"]
