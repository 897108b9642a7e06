"""Print the oldest version of each package that the library accepts, for `make lowest`."""

import tomllib
from pathlib import Path

FOR_THE_TESTS = ["pytest", "pytest-xdist", "hypothesis", "pyyaml", "sympy"]

if __name__ == "__main__":
    text = Path(__file__).parents[1].joinpath("pyproject.toml").read_text("utf-8")
    project = tomllib.loads(text)["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["rdata"]
    print(*(line.replace(">=", "==", 1) for line in declared), *FOR_THE_TESTS, sep="\n")
