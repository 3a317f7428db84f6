"""Compare cosat with other programs, published results and its release, and try every fault.

Usage: validate.py PYTHON_THAT_HAS_BASILISK FOLDER_OF_THE_RELEASE [STUDY ...]

With no STUDY, all are run.
"""

import sys
from functools import partial
from pathlib import Path

import fault_matrix
from studies import basilisk, delfi_pq, jeod, release


def main(peers, release_folder, *chosen):
    """Run the studies. Each prints its figures, and says whether they are within its limits."""
    studies = {
        "basilisk": partial(basilisk.main, peers),
        "jeod": jeod.main,
        "release": partial(release.main, Path(release_folder).absolute()),
        "faults": lambda: fault_matrix.main() == 0,
        "delfi-pq": delfi_pq.main,
    }
    for name in chosen:
        if name not in studies:
            sys.exit(f'There is no study "{name}". Choose from: {", ".join(studies)}.')
    failed = [name for name in chosen or studies if not studies[name]()]
    if failed:
        sys.exit(f"A result is outside its limit in: {', '.join(failed)}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
