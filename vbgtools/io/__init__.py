"""Files: spreadsheets, R data and ICES DATRAS downloads. It holds no science.

``spreadsheet`` opens ``files`` or ``r_data``, finds the table's ``layout``, and chooses ``columns``
by their ``headings`` and ``values``, or asks ``questions``. It prefers ``back_calculated`` lengths,
and stacks the ``numbered`` columns of ``wide`` tables and ``year_tables``. It keeps the ``rows``
that are fish, makes their ``conversion`` into ``numbers``, and adds ``catch_weights``. ``tags``
does the same for tagged fish, through ``captures``, ``tag_units`` and ``dates``; and ``datras`` for
surveys, through ``datras_tables`` and ``datras_weights``. Whatever a reader assumes or leaves out
goes into its ``cautions``. Every output is written by ``saving``.
"""

from vbgtools.io.datras import read_datras
from vbgtools.io.spreadsheet import read

__all__ = ["read", "read_datras"]
