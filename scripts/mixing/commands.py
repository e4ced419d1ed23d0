"""Runs gopt in a study's folder. Each command is a fork of a process that has made the imports, which take longer."""

import importlib
import json
import multiprocessing
import os
import random
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mixing.files import OPTIONS
from mixing.simulator import PID
from mixing.studies import Study

RUN = "run"  # The run's folder.

_SECONDS = 120
_BIN = Path(sys.executable).parent


class Done(NamedTuple):
    status: int | None  # None if it has hung.
    output: str
    errors: str

    @property
    def result(self) -> dict[str, Any]:
        return dict(json.loads(self.output or "{}"))


def gopt(folder: Path, *words: str) -> Done:
    return _forked(folder, _command, words)


def gopt_on_ranks(folder: Path, workers: int, *words: str) -> Done:
    command = [f"{_BIN}/mpirun", "-np", str(workers + 1), f"{_BIN}/gopt-mpi", *words]
    done = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=_SECONDS
    )
    return Done(done.returncode, done.stdout, done.stderr)


def laboratory(folder: Path, study: Study) -> Done:
    return _forked(folder, _ask_and_tell, study)


def _forked(folder: Path, work: Callable[[Any], None], argument: object) -> Done:
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["mixing.commands", "all_imported"])
    process = context.Process(target=_in_folder, args=(folder, work, argument))
    process.start()
    process.join(_SECONDS)
    status = process.exitcode
    if status is None:
        process.kill()
    return Done(status, *((folder / name).read_text() for name in ("stdout", "stderr")))


def _in_folder(folder: Path, work: Callable[[Any], None], argument: object) -> None:
    os.chdir(folder)
    Path(PID).write_text(str(os.getpid()))
    for descriptor, name in enumerate(("stdout", "stderr"), 1):
        Path(name).unlink(missing_ok=True)  # A worker of a killed run may still have it open.
        os.dup2(os.open(name, os.O_WRONLY | os.O_CREAT), descriptor)
    work(argument)


def _command(words: Sequence[str]) -> None:
    from gopt_cli.cli.main import main

    sys.argv = ["gopt", *words]
    main()


def _ask_and_tell(study: Study) -> None:
    """Rounds the points, tells them by name and out of order, makes and withdraws mistakes, and often starts anew."""
    from gopt_cli import Optimizer

    sys.path.insert(0, ".")
    experiment, chance = importlib.import_module("model").f, random.Random(study.seed)
    options = json.loads(Path(OPTIONS).read_text())

    def opened() -> Optimizer:
        return Optimizer(options=options, run_dir=RUN, resume=True)

    def maybe_anew(optimizer: Optimizer) -> Optimizer:
        if chance.random() < 0.25:
            optimizer.close()
            return opened()
        return optimizer

    try:
        optimizer = opened()
    except ValueError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    may_round = study.known_limit is None and study.linear_limit is None and chance.random() < 0.7
    for _ in range(2 * study.budget):
        points = optimizer.ask(chance.randint(1, 3))
        for asked in chance.sample(points, len(points)):
            x = [
                float(f"{value:.3g}") if may_round and one.kind == "continuous" and one.high < 100 else value
                for one, value in zip(study.variables, asked.tolist())
            ]
            named = {one.name: one.words[int(value)] if one.words else value for one, value in zip(study.variables, x)}
            given = optimizer.variables(asked)
            conditions = {"load": given["load"]} if study.cases else {}
            named |= {name: given[name] for name in [chance.choice(["case", "load"])]} if study.cases else {}
            point = [*x, *asked[len(x) :]]
            optimizer = maybe_anew(optimizer)
            if chance.random() < 0.05:
                optimizer.tell(point, {"a": -5.0, "b": 1.25, "wave": [0.0] * 6, "hour": [0, 1, 2, 3, 4, 48]})
                optimizer = maybe_anew(optimizer)
                optimizer.withdraw(named)
            try:
                value = experiment(x, **conditions)
            except ArithmeticError as error:
                value = error
            optimizer.tell(chance.choice([point, named]), value)
        if not points:
            break
    print(json.dumps({"message": optimizer.result.message}))
    optimizer.close()
