"""What a run has decided about earlier results. Each session reads them again, and must not decide otherwise."""

from collections.abc import Sequence

from gopt_cli.formats.run.journal_lines import Session
from gopt_cli.store.changes import simulator_digest

# The terms on which a simulator's results were taken over. They decide how variables and responses are matched.
UNCHANGED, CHANGED, ACCEPTED = "unchanged", "changed", "accepted"


class Precedents:
    """The simulators whose results hold in a run. They still do after any change that the run has gone on with."""

    def __init__(self, sessions: Sequence[Session] = ()) -> None:
        # By each simulator's digest. This session adds to them, and records them.
        self.terms = {simulator: terms for session in sessions for simulator, terms in session.taken_over.items()}
        self._own = set(map(simulator_digest, sessions))
        # Releases of format 1 took all of "Start From" over, and compared nothing.
        self._uncompared = [one.settings.get("Solver", {}).get("Start From") for one in sessions if one.format == 1]

    def hold(self, simulator: str, source: str) -> bool:
        """Does the run already have results of the simulator with this digest, in the file or folder of this name?"""
        return simulator in self.terms or simulator in self._own or source in self._uncompared
