import subprocess

import pytest

from bench import COSAT


@pytest.fixture
def start(tmp_path):
    """Starts `cosat` in the background. Whatever a test leaves running is killed."""
    started = []

    def start(*arguments, prefix=()):
        line = [*prefix, COSAT, *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(line, cwd=tmp_path, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()
        process.stdout.close()
        process.stderr.close()
