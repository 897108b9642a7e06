"""Every command still takes the flags of each release, with the same defaults and choices."""

import pytest

from vbgtools.cli.commands import parser

# The releases build their parsers in different places, so this catches each as it is used.
FLAGS = """
import argparse, unittest.mock
from vbgtools import cli

with unittest.mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
    parse.side_effect = LookupError
    try:
        cli.main([])
    except LookupError:
        top = parse.call_args.args[0]
answer = {
    f"{name} {flag}": {
        "takes_a_value": action.nargs != 0,
        "default": str(action.default or None),
        "choices": [str(choice) for choice in action.choices or []],
    }
    for name, command in top._subparsers._group_actions[0].choices.items()
    for action in command._actions
    for flag in action.option_strings
}
"""


@pytest.mark.slow
@pytest.mark.parametrize("commit", ["8e8dc2e", "bd9b189"])
def test_released_flags_are_as_they_were(answer_of, commit):
    today = {}
    exec(FLAGS, today)
    released = answer_of(commit, FLAGS)
    assert "fit --by" in released
    for flag, then in released.items():
        now = today["answer"][flag]
        assert now["takes_a_value"] == then["takes_a_value"], flag
        assert then["default"] in (now["default"], "None"), flag  # None stood for the function's
        assert set(then["choices"]) <= set(now["choices"]) or not now["choices"], flag


def test_no_flag_that_was_added_is_required():
    for command in parser()._subparsers._group_actions[0].choices.values():
        assert not [
            action for action in command._actions if action.option_strings and action.required
        ]
