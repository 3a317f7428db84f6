"""How a run or a campaign tells its user what is going on."""

import logging
from pathlib import Path


class Listener:
    """Hears how a run or a campaign is going. Derive from it to show progress your own way.

    This one sends notices to the logger "cosat", and ignores the rest.
    """

    def notice(self, text: str) -> None:
        """Take a line that the user should see, such as a warning."""
        logging.getLogger("cosat").warning("%s", text)

    def started(self, name: str, folder: Path) -> None:
        """Hear that the scenario with this name is valid, and in which folder its results go."""

    def progress(self, done: float, total: float) -> None:
        """Take the seconds that a run has simulated, or the cases that a campaign has finished."""

    def finishing(self) -> None:
        """Hear that a run's steps are over, and only its results are left to write."""
