"""`gopt check`: validates a problem, makes one real trial in each case, and shows all of it."""

import contextlib
import math
import os
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from gopt_cli.assembly.build import known_points
from gopt_cli.assembly.loading import load_study
from gopt_cli.assembly.records import Record
from gopt_cli.cli.overrides import overrides_of
from gopt_cli.cli.request import Request
from gopt_cli.cli.streams import show, warn
from gopt_cli.common.errors import InputError, RunError, listed
from gopt_cli.engine.stopping import choose_budget
from gopt_cli.formats.text import decode
from gopt_cli.problem.governing import deciding_names, governing_cases
from gopt_cli.problem.observations import at_observations
from gopt_cli.problem.problem import Problem
from gopt_cli.report.outline import outline
from gopt_cli.report.responses import case_table, response_lines
from gopt_cli.report.wording import aligned, breach_text, duration, plural
from gopt_cli.settings.named import CASE
from gopt_cli.solvers import make_solver
from gopt_cli.system.halt import Halt
from gopt_cli.trials.gate import Gate
from gopt_cli.trials.trial import EARLIER_BEST, Evaluation, Job

_SHOWN_LINES = 12
_SHOWN_COLUMNS = 160
_SHOWN_PAIRS = 3
_REMEDIES = {
    "No Output File": 'Write the result to the file that the second argument, or a deck\'s "Output File", names.',
    "Empty Output File": "Write the objective into it, and close it before exiting.",
    "Timeout": 'Raise "Timeout", or find out what the simulator waits for.',
    "Killed by": "Run the command by hand on the input above. Its standard error may say more.",
    "Exit Status": 'Mend what its output complains of. If that status is normal for a deck, set "Ignore Exit Status".',
    "Pattern": 'Compare "Pattern" with the output above. If the value goes to a file, name it in "Output File".',
    "JSON": 'Compare "JSON Key" with the output above. Dots go down a level: results.cost',
    "No JSON": 'If the JSON goes to a file, name it in "Output File".',
    "CSV": 'Compare "CSV Column" with the headings above.',
    "Invalid JSON": "Mend the program that writes it; gopt reads strict JSON, and NaN.",
    "Output Still": 'Have the command wait for what it starts, or raise "Output Wait".',
    "Thousands": "Have the simulator write nothing between the digits; LC_NUMERIC=C often does it.",
    "Decimal Comma": "Have the simulator write a decimal point; LC_NUMERIC=C often does it.",
    "Value Too Wide": "Widen that field, give it fewer decimals, or narrow the bounds.",
    "Wrong Number": 'Give one for each response; or the objectives, inequalities and equalities of "Problem".',
    "Wrong Label": "Have the driver write each response's descriptor after its value, in their order.",
    "Series": 'Have the simulator write the whole series: as many values as "Count", or across all observations.',
    "Key Not Returned": "Name the response after one of the function's keys.",
}
_OTHER_REMEDY = "gopt takes that as the point's failure. If only this point is at fault, try another start."


def check(request: Request, halt: Halt) -> None:
    study = load_study(request.problem, overrides_of(request), warn)
    problem, settings, simulator = study.problem, study.settings, study.simulator
    if ("Evaluator", "Keep Files") not in settings.stated:  # A run's first trial would find its names taken.
        simulator = simulator._replace(settings=replace(simulator.settings, keep_files=False))
    budget = choose_budget(make_solver(problem, settings), warn)
    if settings.evaluator.group_size > 1:
        raise InputError('a function with a "Group Size" runs only under MPI', "Try gopt-mpi --max-evaluations 1.")
    known = sum(one.member != EARLIER_BEST for one in known_points(study, Record(request.accept_changes), warn))
    show(f"{request.problem} is valid: {plural(problem.size, 'variable')}, method {settings.solver.method}.")
    if known:
        show(f'"Start From" has {plural(known, "point")}.')
    show("\n".join(outline(problem, settings)))
    if problem.more_starts:
        show(f"\n{plural(len(problem.more_starts), 'given point')} will be tried first.")
    show(f"\nTrying the start, in {simulator.home}")
    with contextlib.ExitStack() as stack:
        # Beside the problem and not in /tmp, so that work directories are on the file system of a real run.
        parent = simulator.home if simulator.protocol.staged and os.access(simulator.home, os.W_OK) else None
        trials = stack.enter_context(tempfile.TemporaryDirectory(prefix="gopt-check-", dir=parent))
        evaluator = stack.enter_context(contextlib.closing(simulator.recipe(Path(trials), explain_all=True)(halt)))
        endings = problem.cases.endings.values() if problem.cases else [()]
        gate, simulations = Gate(problem, warn), list[Evaluation]()
        for evaluation in evaluator.evaluate([Job(i, problem.start + end) for i, end in enumerate(endings, 1)]):
            _show_simulation(evaluation, gate, is_first=not simulations)
            simulations.append(evaluation)
    *_, design = map(gate.gather, simulations)  # The last case makes the design whole.
    for evaluation in filter(None, [*simulations, design]):
        if not evaluation.outcome.ok:
            raise _failure(evaluation, simulations)
    assert design
    outcome, seconds = design.outcome, sum(one.seconds for one in simulations)
    value = f" f = {problem.goal.sign * outcome.f!r}" * problem.goal.is_sought
    show(f"\nThe trial succeeded in {duration(seconds)}:{value}")
    _show_responses(problem, design, simulations)
    if outcome.violation:
        show(f"The start breaks a limit by {breach_text(problem, outcome)}, which is allowed.")
    workers = settings.solver.workers
    count = int(budget) if math.isfinite(budget) else 100
    cost = f"about {duration(math.ceil(count / workers) * seconds / len(simulations))} on {plural(workers, 'worker')}"
    what = (
        f"The budget of {count} evaluations" if math.isfinite(budget) else "There is no budget. Every 100 evaluations"
    )
    show(f"{what} would take {cost}.")


def _show_simulation(evaluation: Evaluation, gate: Gate, is_first: bool) -> None:
    """Of several cases, the files of the first and of each that fails are shown."""
    if evaluation.evidence and evaluation.evidence.folder:  # One with a name of the user's lies outside `trials`.
        shutil.rmtree(evaluation.evidence.folder, ignore_errors=True)
    gate.judge(evaluation)
    if gate.designs:
        show(f"\nThe case {evaluation.choices[CASE]}: {evaluation.outcome.message}, in {duration(evaluation.seconds)}")
    if is_first or not evaluation.outcome.ok:
        _show_evidence(evaluation)


def _failure(failed: Evaluation, simulations: list[Evaluation]) -> RunError:
    message = failed.outcome.message
    remedy = next((text for start, text in _REMEDIES.items() if message.startswith(start)), _OTHER_REMEDY)
    cases = [one.choices[CASE] for one in simulations if not one.outcome.ok and len(simulations) > 1]
    when = f"in {listed(cases)}" if cases else f"after {duration(sum(one.seconds for one in simulations))}"
    return RunError(f"the trial failed {when}: {message}", remedy)


def _show_responses(problem: Problem, design: Evaluation, simulations: list[Evaluation]) -> None:
    lines = response_lines(problem, design.outcome, design.responses)
    deciding = deciding_names(problem, design.responses) if problem.cases else {}
    governing = {name: problem.formulas.named[own].case for name, own in deciding.items()}
    governing |= governing_cases(problem, design.responses)
    for response, line in zip(problem.stated_formulas.shown, lines):
        exact = line.value if response.is_series or problem.cases else repr(design.responses[response.name])
        show(f"  {line.name} = {exact}   {line.remark}".rstrip())
        source = next((one for one in simulations if one.choices.get(CASE) == governing.get(line.name)), simulations[0])
        origins = source.results.origins or {}
        first = f", in {source.choices[CASE]}," if problem.cases and not response.formula else ""
        show(f"      from{first} {response.formula.text if response.formula else origins[response.name]}")
        for name, observed in problem.formulas.observed:
            if response.name in (name, (own := problem.formulas.named[name]).stated_name):
                simulated = at_observations(design.responses[name], observed)
                pairs = [f"{a:.6g} against {b:.6g}" for a, b in zip(simulated, observed.values)]
                gaps, case = observed.rows - len((own.measured or observed).values), f" in {own.case}" * bool(own.case)
                skipped = f"; {plural(gaps, 'gap')} skipped" if gaps else ""
                show(f"      simulated against observed{case}: {listed(pairs, _SHOWN_PAIRS)}{skipped}")
    if table := case_table(problem, design.responses):
        show("\n".join(["", *aligned(table), ""]))


def _show_evidence(evaluation: Evaluation) -> None:
    if evidence := evaluation.evidence:
        show("\n" + evidence.summary.partition("\nstandard error:")[0])
        for verb, files in (("Sent", evidence.sent), ("Received", {} if evidence.exception else evidence.received)):
            for name, content in files.items():
                if content:
                    show("\n".join(["", f"{verb} in {name}:", *_shortened(decode(content).strip("\n").split("\n"))]))


def _shortened(lines: list[str]) -> list[str]:
    if len(lines) > 2 * _SHOWN_LINES + 1:
        lines = [*lines[:_SHOWN_LINES], f"... {len(lines) - 2 * _SHOWN_LINES} more lines ...", *lines[-_SHOWN_LINES:]]
    return [f"  {line[:_SHOWN_COLUMNS]}" for line in lines]
