"""The parser, the flags that all fitting commands share, and the forms that values take."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from vbgtools.cli.messages import tell

Options = argparse.Namespace
AddArgument = Callable[..., Any]


class Parser(argparse.ArgumentParser):
    """A parser whose errors are one sentence, and which drops no repeated flag in silence."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **settings)
        self.register("action", None, _StoreLast)

    def error(self, message: str) -> NoReturn:
        """Stop with the exit status 2."""
        sentence = message[:1].upper() + message[1:]
        self.exit(2, f"{sentence}. See '{self.prog} --help'.\n")


class _StoreLast(argparse.Action):
    def __call__(self, _: Any, options: Options, value: Any, flag: str | None = None) -> None:
        earlier = getattr(options, self.dest)
        if earlier is not self.default and earlier != value:
            tell(f"Warning: {flag} was given twice. {value} is used, and not {earlier}.")
        setattr(options, self.dest, value)


class StoreByName(argparse.Action):
    """Collect a repeated ``NAME=VALUE`` flag into a dictionary."""

    def __call__(self, _: Any, options: Options, pair: Any, flag: str | None = None) -> None:
        """Add one pair."""
        name, value = pair
        values = getattr(options, self.dest) or {}
        if values.get(name, value) != value:
            tell(f"Warning: {flag} names {name} twice. {value} is used, and not {values[name]}.")
        setattr(options, self.dest, values | {name: value})


def add_shared_arguments(parser: Parser, by_help: str) -> None:
    """Add the flags that choose the fish, and those that choose the output."""
    add = parser.add_argument_group("which fish").add_argument
    where_help = "keep only these rows, as in sex=F,M or 'age<=10'; also !=, <, > and >="
    add("--where", action="append", default=[], metavar="CONDITION", help=where_help)
    add("--by", action="append", default=[], metavar="COLUMN", help=by_help)

    add = parser.add_argument_group("output").add_argument
    add("--interval", metavar="METHOD", help="profile, wald, robust, bootstrap or jackknife")
    add("--level", type=float, default=0.95, help="the intervals' coverage (default: 0.95)")
    add("--seed", type=whole_number, help="makes a bootstrap repeatable")
    add("--json", action="store_true", help="print the result as JSON, and nothing else")
    add("--plot", type=Path, metavar="FILE", help="draw the fit to a .png, .pdf or .svg")
    add("--csv", type=Path, metavar="FILE", help="write a row for each group and parameter")
    add("--save", type=Path, metavar="FILE.json", help="save the fit, for load_fit in Python")
    add("--report", type=Path, metavar="FILE.html", help="write the whole analysis as one page")


def add_limits(add: AddArgument, example: str, bounds: bool = True) -> None:
    """Add the flags that hold or confine a parameter."""
    named = partial(add, action=StoreByName)
    named("--fixed", type=named_number, metavar="NAME=VALUE", help=f"hold a parameter: {example}")
    if bounds:
        summary = "confine one, as in K=0.1,1"
        named("--bounds", type=named_range, metavar="NAME=LOW,HIGH", help=summary)


def add_covariates(add: AddArgument) -> None:
    """Add the flag that lets a parameter depend on columns."""
    summary = "let a parameter depend on columns, as in Linf=sex,latitude"
    add("--covariate", action="append", type=_name_and_value, metavar="NAME=COLUMNS", help=summary)


def names(text: str) -> list[str]:
    """Read ``Linf,K``."""
    return [name.strip() for name in text.split(",")]


def numbers(text: str) -> list[float]:
    """Read ``3,7``."""
    try:
        return [float(value) for value in names(text)]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers, not {text!r}") from None


def two_numbers(text: str) -> tuple[float, ...]:
    """Read ``0,1``."""
    _expect(text.count(",") == 1, "two numbers with a comma between them", text)
    return tuple(numbers(text))


def whole_number(text: str) -> int:
    """Read ``3``."""
    _expect(text.isdecimal(), "a whole number, zero or more", text)
    return int(text)


def named_number(text: str) -> tuple[str, float]:
    """Read ``t0=-0.5``."""
    name, value = _name_and_value(text)
    _expect("," not in value, "one number with a decimal point, as in t0=-0.5", text)
    return name, numbers(value)[0]


def named_range(text: str) -> tuple[str, tuple[float, ...]]:
    """Read ``C=0,1``."""
    name, values = _name_and_value(text)
    return name, two_numbers(values)


def name_and_text(text: str) -> tuple[str, str]:
    """Read ``length=FL``, or ``count=`` for "there is none"."""
    name, equals, value = text.partition("=")
    _expect(name and equals, "a name, '=' and a heading", text)
    return name.strip(), value


def _name_and_value(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    _expect(name and value, "a name, '=' and a value", text)
    return name.strip(), value


def _expect(holds: object, form: str, text: str) -> None:
    if not holds:
        raise argparse.ArgumentTypeError(f"expected {form}, not {text!r}")
