"""What is said at the terminal. The library names a remedy as Python; here it becomes a flag."""

import ast
import re
import shlex
import sys
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

import pandas as pd

from vbgtools.core.notes import DataError

_FUNCTIONS = {
    "fit_curve": "vbgtools fit",
    "fit_cohorts": "vbgtools cohorts",
    "fit_levy": "vbgtools levy",
    "fit_exponent": "vbgtools exponent",
    "fit_mixed": "vbgtools mixed",
    "fit_state_space": "vbgtools forecast",
    "fit_tags": "vbgtools tags",
    "read_tags": "vbgtools tags",
    "read_datras": "",
    "compare_groups": "vbgtools fit",
    "plot_diagnostics": "the checks in --report",
    "plot_residuals": "the residuals in --report",
}
_METHODS = {"confint": "--interval", "predict": "the fitted lengths in --report"}
_INTERVALS = ("profile", "wald", "bootstrap", "jackknife", "robust")

_QUOTED = r"""'[^']*'|"[^"]*\""""
_VALUE = (
    rf"{_QUOTED}|\{{[^}}]*\}}|\([^)]*\)|\[[^\]]*\]|\.\.\.|True|False|-?\d+(?:\.\d+)?(?:e\S\d+)?"
)
_KEYWORD = rf"(?P<keyword>\w+)=(?:(?P<value>{_VALUE})|(?![\w-]))"
_NAME = rf"(?:{'|'.join(_FUNCTIONS)})\b|(?:{'|'.join(_METHODS)})(?=\()"
_CALL = rf"(?:\w*\.)?(?P<function>{_NAME})(?:\((?P<arguments>(?:{_VALUE}|[^()'\"])*)\))?"
_ATTRIBUTE = r"\.(?P<attribute>limitation|low|high)\b"
_PYTHON = rf"(?<![\w-])(?:{_KEYWORD}|{_CALL}|{_ATTRIBUTE})(?: \(--[^)]*\))?"


class UsageError(DataError):
    """An error whose message is already in the command line's terms."""


def tell(message: object) -> None:
    """Say something that is no part of the result."""
    with suppress(BrokenPipeError):  # the result may still have a reader
        print(message, file=sys.stderr)


def quoted(word: object) -> str:
    """Quote a word of a command, where possible in the way that Windows also understands."""
    text = str(word)
    if re.fullmatch(r"[\w.,:/=+-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`]|!(?!=)|\\\\|\\$', text) else f'"{text}"'


def as_flags(message: str, options: Namespace, data: pd.DataFrame | None = None) -> str:
    """Rewrite the Python in a message. What is quoted, or comes from the user's file, stays.

    >>> as_flags("Try fixed={'t0': 0} or confint('robust').", Namespace(fixed=None))
    'Try --fixed t0=0 or --interval robust.'
    """

    def rewrite(match: re.Match[str]) -> str:
        if match["function"]:
            return _call_as_flags(match["function"], match["arguments"] or "")
        if match["attribute"]:
            return f"the JSON's {match['attribute']}"
        if match["keyword"] in {*vars(options), "method"}:
            return _keyword_as_flag(match)
        return match[0]

    if not re.search(_PYTHON, message):
        return message
    present = [text for text in _users_text(options, data) if text in message]
    kept = [re.escape(text) for text in present if re.search(_PYTHON, text)]
    return re.sub("|".join([*kept, rf"(?<!\w)(?:{_QUOTED})(?!\w)", _PYTHON]), rewrite, message)


def step_as_flags(step: Mapping[str, object]) -> list[str]:
    """The words to add to a command, for some remedies.

    >>> step_as_flags({"by": "sex", "free_asymptote": True})
    ['--by', 'sex', '--free-asymptote']
    """
    words = []
    for name, value in step.items():
        flag = f"--{name.replace('_', '-')}"
        if value is True:
            words.append(flag)
        else:
            text = f"{value:g}" if isinstance(value, float) else str(value)
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words


def next_command(typed: list[str], step: Mapping[str, object]) -> str:
    """The command that was typed, with these remedies in the place of any flags that they undo."""
    flags = step_as_flags(step)
    kept = []
    for word, before in zip(typed, ["", *typed], strict=False):
        is_undone = word.partition("=")[0] in flags and word.startswith("--")
        if not is_undone and not (before in flags and before.startswith("--")):
            kept.append(word)
    return " ".join(["vbgtools", *map(quoted, kept + flags)])


@contextmanager
def errors_as_flags(options: Namespace, data: pd.DataFrame | None = None) -> Iterator[None]:
    """Rewrite the message of any error that the library raises."""
    try:
        yield
    except UsageError:
        raise
    except DataError as error:
        raise UsageError(as_flags(str(error), options, data)) from None


def _users_text(options: Namespace, data: pd.DataFrame | None) -> Iterator[str]:
    for file in getattr(options, "files", []):
        yield from (str(file), file.name)
    if data is not None:
        yield from map(str, data.columns)
        for _, column in data.select_dtypes(exclude="number").items():
            yield from map(str, column.unique())


def _call_as_flags(function: str, arguments: str) -> str:
    words = [(_FUNCTIONS | _METHODS)[function]]
    positional = re.findall(rf"(?:^|, )({_QUOTED})", re.sub(_KEYWORD, "", arguments))
    if positional:
        flag = {"confint": "", "fit_mixed": "--by", "compare_groups": "--by"}
        words += [flag.get(function, "--model"), _as_word(positional[0][1:-1])]
    words += map(_keyword_as_flag, re.finditer(_KEYWORD, arguments))
    if function == "compare_groups" and "--by" not in " ".join(words):
        words.append("--by")
    return " ".join(filter(None, words))


def _keyword_as_flag(match: re.Match[str]) -> str:
    name = match["keyword"].replace("_", "-")
    try:
        value = ast.literal_eval(match["value"] or "...")
    except (ValueError, SyntaxError):
        return f"--{name} {match['value']}"
    if name == "method" and value in _INTERVALS:
        name = "interval"
    if value is False:
        return f"--no-{name}"
    if value is True or value is ...:
        return f"--{name}"
    if isinstance(value, dict):
        pairs = [f"{key}={_as_word(item)}" for key, item in value.items()]
        return " ".join(f"--{name} {pair}" for pair in pairs)
    return f"--{name} {_as_word(value)}"


def _as_word(value: object) -> str:
    if isinstance(value, tuple | list):
        return ",".join(map(_as_word, value))
    return "VALUE" if value is ... else quoted(value)
