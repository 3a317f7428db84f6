"""Print pip constraints that hold each dependency, the extras' too, to its lower bound.

So a bound in pyproject.toml must be the number of a release. The tools of "dev" are left free.
"""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
requirements = project["dependencies"]
for extra, needs in project["optional-dependencies"].items():
    if extra != "dev":
        requirements += needs

for requirement in requirements:
    bound = re.match(r"([\w.-]+).*>=\s*([\w.]+)", requirement)
    if not bound:
        sys.exit(f'pyproject.toml: "{requirement}" needs a lower bound, as in "numpy>=2.0".')
    print(f"{bound[1]}=={bound[2]}")
