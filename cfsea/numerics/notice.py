"""The line that tells a user why a first solve takes so long."""

import sys


class Notice:
    def __init__(self) -> None:
        self.subject = "the scoring"
        """What is about to run."""
        self.is_silent = False
        self._given: set[str] = set()

    def give(self) -> None:
        """Once for each subject."""
        if not self.is_silent and self.subject not in self._given:
            self._given.add(self.subject)
            ending = "Later runs start at once."
            print(
                f"cfsea: compiling {self.subject} for this machine, up to a minute. {ending}",
                file=sys.stderr,
                flush=True,
            )


NOTICE = Notice()
