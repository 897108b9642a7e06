import io
import json
import subprocess
import sys
import zipfile
from functools import cache

import pytest

from vbgtools.core.paths import ROOT


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """A function that takes a release out of git, and returns its folder."""

    @cache
    def folder_of(commit):
        try:
            command = ["git", "archive", "--format=zip", commit]
            archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            pytest.skip(f"needs git, and a clone whose history reaches commit {commit}")
        folder = tmp_path_factory.mktemp(commit)
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        return folder

    return folder_of


@pytest.fixture(scope="session")
def answer_of(release):
    """A function that runs a script on a release's own library, and returns its `answer`."""

    @cache
    def run(commit, script):
        folder = release(commit)
        ending = "import json, vbgtools; print(json.dumps([vbgtools.__file__, answer]))"
        command = [sys.executable, "-c", f"{script}\n{ending}"]
        library, answer = json.loads(subprocess.check_output(command, cwd=folder, text=True))
        assert library.startswith(str(folder)), "the release must run on its own library"
        return answer

    return run
