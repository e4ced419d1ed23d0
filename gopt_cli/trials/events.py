"""What a run tells those who watch it: the console, the run folder, the cache file."""

from collections.abc import Callable, Mapping, Sequence

from gopt_cli.problem.domains import Point
from gopt_cli.trials.summary import Best, Summary
from gopt_cli.trials.trial import Evaluation, Job, Trial

# Given a way to write numbers, the solver's state as lines of text.
Describe = Callable[[Callable[[float], str]], list[str]]


class Observer:
    """A listener to the events of a run, such as the console or the journal.

    Override the events of interest. Results that `--resume` reads back cause none.
    """

    def started(self, summary: Summary) -> None:
        """New trials are about to begin."""

    def asked(self, count: int, points: Sequence[Point] = ()) -> None:
        """The caller of `Optimizer` wants so many more points; or has been given these."""

    def proposed(self, trials: Sequence[Trial], describe: Describe) -> None:
        """The solver has put trials into the wait queue."""

    def dispatched(self, jobs: Sequence[Job]) -> None:
        """These simulations have been given to workers."""

    def evaluated(self, evaluations: Sequence[Evaluation]) -> None:
        """These results have arrived together, and nothing has used them yet."""

    def heard(self, evaluations: Sequence[Evaluation]) -> None:
        """Other processes that work on this run have reported these results."""

    def settled(self, evaluations: Sequence[Evaluation]) -> None:
        """These results are final, and will not be tried again."""

    def returned(self, trials: Sequence[Trial]) -> None:
        """These trials are on their way back to the solver, cache hits included."""

    def improved(self, best: Best, messages: Mapping[str, int]) -> None:
        """There is a new minimum."""

    def revised(self) -> None:
        """The verdict on earlier results has changed, by what a later one shows of a series' length."""

    def progressed(self, summarise: Callable[[], Summary]) -> None:
        """The run is still going. This is called about once a second."""

    def finished(self, summary: Summary, describe: Describe) -> None:
        """The run has ended, for whatever reason."""


def broadcast(observers: Sequence[Observer]) -> Observer:
    """One observer that passes each event, in order, to those that override it."""

    def relay(handlers: list[Callable[..., None]]) -> Callable[..., None]:
        def call(*arguments: object) -> None:
            for handler in handlers:
                handler(*arguments)

        return call

    group = Observer()
    for name, default in vars(Observer).items():
        if callable(default):
            interested = [one for one in observers if getattr(type(one), name) is not default]
            setattr(group, name, relay([getattr(one, name) for one in interested]))
    return group
