import os

import pytest
from filelock import FileLock

from bench import command


@pytest.fixture(scope="session")
def shipped_run(tmp_path_factory):
    """Gives the folder of `cosat run NAME`, which runs once for all tests and all workers."""
    base = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        base = base.parent

    def folder_of(name):
        folder = base / f"shipped-{name}"
        with FileLock(f"{folder}.lock"):
            if not folder.exists():
                result = command("run", name, "--out", folder, cwd=base)
                assert result.returncode == 0, result.stdout + result.stderr
        return folder

    return folder_of
