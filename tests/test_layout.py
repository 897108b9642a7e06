"""The library keeps its layers, its light import and its public names."""

import ast
import builtins
import doctest
import importlib
import inspect
import subprocess
import symtable
import sys
from pathlib import Path

import pytest

import vbgtools
from vbgtools.core.paths import ROOT

# Each may import from those before it.
LAYERS = [
    *("core", "checks", "engine", "tags", "curves", "cohorts", "levy", "exponent", "mixed"),
    *("io", "datasets", "scorecard", "teaching", "cli"),
]
PUBLIC = [
    "",
    ".curves",
    ".cohorts",
    ".levy",
    ".exponent",
    ".tags",
    ".mixed",
    ".datasets",
    ".scorecard",
    ".teaching",
]
PACKAGE = Path(vbgtools.__file__).parent


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("vbgtools"):
            for name in node.names:
                yield f"{node.module}.{name.name}".split(".")[1]


@pytest.mark.parametrize("layer", [path.parent.name for path in PACKAGE.glob("*/__init__.py")])
def test_a_layer_imports_only_from_those_before_it(layer):
    files = PACKAGE.glob(f"{layer}/**/*.py")
    used = {name for file in files for name in imported_layers(file)} - {"__version__"}
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_importing_loads_nothing_heavy():
    code = "import sys; from vbgtools import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "ipywidgets", "nlopt", "pooch", "scipy.stats"}.intersection(loaded)


def public_objects():
    for suffix in PUBLIC:
        module = importlib.import_module(f"vbgtools{suffix}")
        for name in sorted(module.__all__):
            if not inspect.ismodule(item := getattr(module, name)):
                yield f"{module.__name__}.{name}", item


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    return str(inspect.Signature(bare))


def described(name, item):
    if inspect.isfunction(item):
        yield name + signature(item)
    elif inspect.isclass(item) and not issubclass(item, Exception):
        is_result = issubclass(item, vbgtools.Fit)  # only the library makes these
        yield name + ("" if is_result else signature(item))
        for member in sorted({*dir(item), *getattr(item, "__dataclass_fields__", ())}):
            if not member.startswith("_"):
                yield from described(f"{name}.{member}", getattr(item, member, None))
    else:
        yield name


def public_api():
    return [line for name, item in public_objects() for line in described(name, item)]


def parameters(line):
    """What a line of public_api.txt says of each argument: its name, kind and default."""
    scope = {}
    exec(f"def function{line[line.index('(') :]}: ...".replace("<factory>", "None"), scope)
    return list(inspect.signature(scope["function"]).parameters.values())


def keeps_working(released, now):
    """Whether `now` differs from `released` only by keywords that have defaults."""
    if "(" not in released or "(" not in now:
        return released == now
    old, new = parameters(released), parameters(now)
    added = [one for one in new if one.name not in {known.name for known in old}]
    if released == "vbgtools.cohorts.CohortFit.predict(self)":  # takes ages, as every predict does
        optional = all(one.default is not one.empty for one in added)
    else:
        optional = all(
            one.kind is one.VAR_KEYWORD
            or (one.kind is one.KEYWORD_ONLY and one.default is not one.empty)
            for one in added
        )
    return optional and [one for one in new if one not in added] == old


def test_public_names_and_signatures_are_as_released():
    # public_api.txt holds what has been released. Only a release may rewrite it.
    now = {line.partition("(")[0]: line for line in public_api()}
    for released in (ROOT / "tests/public_api.txt").read_text().splitlines():
        assert keeps_working(released, now.get(released.partition("(")[0], "")), released


@pytest.mark.parametrize(
    ("now", "accepted"),
    [
        ("f(a, b=1, *, c=2)", True),
        ("f(a, b=1, *, new=None, c=2)", True),
        ("f(a, b=1, new=None, *, c=2)", False),
        ("f(a, b=1, *, c=2, new)", False),
        ("f(a, b=0, *, c=2)", False),
        ("f(a, *, b=1, c=2)", False),
        ("f(x, b=1, *, c=2)", False),
        ("f(a, b=1)", False),
        ("f", False),
        ("", False),
    ],
)
def test_an_added_keyword_is_the_only_change_accepted(now, accepted):
    assert keeps_working("f(a, b=1, *, c=2)", now) == accepted


def test_the_manual_lists_every_public_name_and_each_has_an_example():
    manual = (ROOT / "book/reference/library.md").read_text()
    for name, item in public_objects():
        home, _, last = name.rpartition(".")
        entries = (f":: {name}", f":: vbgtools.{last}\n", f"automodule:: {home}\n")
        assert any(entry in manual for entry in entries), name
        if inspect.isfunction(item):
            assert ">>>" in item.__doc__, name


def test_each_public_example_imports_what_it_uses_and_fits_the_page():
    # pytest runs an example among its module's names, which a reader who copies it lacks.
    finder = doctest.DocTestFinder()
    tests = [test for name, item in public_objects() for test in finder.find(item, name)]
    assert len(tests) > 50
    for test in tests:
        code = "".join(example.source for example in test.examples)
        assert max(map(len, code.splitlines()), default=0) <= 76, test.name
        table = symtable.symtable(code, test.name, "exec")
        unset = {s.get_name() for s in table.get_symbols() if not s.is_local()}
        assert unset <= set(dir(builtins)), test.name


if __name__ == "__main__":
    print(*public_api(), sep="\n")
