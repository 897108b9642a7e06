"""Controls that choose between cases, where a slider would set a number."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from vbgtools.core.notes import DataError


@dataclass(frozen=True)
class Menu:
    """A choice among a few named cases. The picture receives the name, and may test it with ``if``.

    Parameters
    ----------
    options : list of str
        Two or more different names, as the reader will see them.
    value : str, optional
        The option to start from. By default it is the first.
    label : str, optional
        Plain text. By default it is the parameter's name.

    Examples
    --------
    >>> from vbgtools.teaching import Line, Menu, explore
    >>> explore(
    ...     lambda sex: [Line([0, 10], 370 if sex == "female" else 300, "L∞")],
    ...     sex=Menu(["female", "male"], value="female", label="Sex"),
    ...     x_label="Age (years)",
    ...     y_label="Length (mm)",
    ...     description="The asymptote, which is higher for females.",
    ... )
    <Explorer of sex: run this cell to move the sliders>
    """

    options: Sequence[str]
    _: KW_ONLY
    value: str | None = None
    label: str = ""

    def __post_init__(self) -> None:
        names = () if isinstance(self.options, str) else tuple(self.options)
        are_words = all(isinstance(name, str) and name.strip() for name in names)
        if not are_words or len(names) < 2 or len(set(names)) < len(names):
            raise DataError(f"A menu needs two or more different names, not {self.options!r}.")
        if self.value is not None and self.value not in names:
            raise DataError(f"A menu cannot start at {self.value!r}. Choose from {list(names)}.")
        object.__setattr__(self, "options", tuple(map(str, names)))

    @property
    def _opening(self) -> str:
        return self.options[0] if self.value is None else self.value

    def _stops(self) -> list[str]:
        return list(self.options)


@dataclass(frozen=True)
class Switch:
    """A box to tick. The picture receives True or False, and may test it with ``if``.

    Parameters
    ----------
    value : bool, default False
        Whether the box starts ticked.
    label : str, optional
        Plain text. By default it is the parameter's name.

    Examples
    --------
    >>> from vbgtools.teaching import Line, Points, Switch, explore
    >>> def picture(joined):
    ...     means = [Points([1, 2, 3], [120, 190, 240])]
    ...     return [*means, Line([1, 2, 3], [120, 190, 240])] if joined else means
    >>> explore(
    ...     picture,
    ...     joined=Switch(label="Join the points"),
    ...     x_label="Age (years)",
    ...     y_label="Length (mm)",
    ...     description="Three mean lengths, which a line can join.",
    ... )
    <Explorer of joined: run this cell to move the sliders>
    """

    value: bool = False
    _: KW_ONLY
    label: str = ""

    def __post_init__(self) -> None:
        if self.value not in (False, True):
            raise DataError(f"A switch starts at True or False, not {self.value!r}.")

    @property
    def _opening(self) -> bool:
        return bool(self.value)

    def _stops(self) -> list[bool]:
        return [False, True]
