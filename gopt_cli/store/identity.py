"""What a run belongs to: a problem file, and the content of the files that its simulator uses."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path

from gopt_cli.formats.run.journal_lines import Digest, Identity, Session
from gopt_cli.system.files import is_run_folder

# Starting a run must not read a data set of many gigabytes. Past these, sizes and samples stand for the content.
_BYTES_READ_WHOLE = 256_000_000
_SAMPLE_BYTES = 65_536
_MOST_FILES = 10_000


def identify_simulator(
    templates: Mapping[str, Path], files: Mapping[str, Path], arguments: dict[str, Digest]
) -> Identity:
    """Returns the digests of the simulator's templates and files, as an Identity that names no problem file yet."""
    of_templates, of_files = ({name: _digest(path) for name, path in group.items()} for group in (templates, files))
    return Identity("", "", of_templates, of_files, arguments)


def with_problem_file(identity: Identity, problem_file: Path, run_folder: Path) -> Identity:
    problem = problem_file.resolve()
    return identity._replace(problem=str(problem), problem_from_run=os.path.relpath(problem, run_folder.resolve()))


def problem_file_of(session: Session, run_folder: Path) -> Path | None:
    """Where that session's problem file is now; None if it cannot be found."""
    if session.identity:  # A run that was moved or copied with its problem belongs to the copy.
        places = [run_folder.resolve() / session.identity.problem_from_run, Path(session.identity.problem)]
    else:  # The first release recorded only the name as it was typed, in the folder that holds gopt-runs.
        typed_in = run_folder.parent.parent if run_folder.parent.name == "gopt-runs" else Path()
        places = [typed_in / session.problem_file]
    return next((place.resolve() for place in places if os.path.isfile(place)), None)


def is_anothers(session: Session, run_folder: Path, problem_file: Path) -> bool:
    """Was the run started for a problem file in another folder?"""
    here = problem_file.resolve()
    if not os.path.isfile(here) or (session.identity and session.identity.problem == str(here)):
        return False  # A pipe has no place.
    theirs = problem_file_of(session, run_folder)
    return theirs is not None and theirs.parent != here.parent


def _digest(path: Path) -> str:
    digest, allowance = hashlib.blake2b(digest_size=12), _BYTES_READ_WHOLE
    for file in islice(_files(path), _MOST_FILES):
        digest.update(os.fsencode(os.path.relpath(file, path)))
        try:
            with file.open("rb") as stream:
                size = os.fstat(stream.fileno()).st_size
                digest.update(str(size).encode())
                if size <= allowance:
                    allowance -= size
                    while block := stream.read(1 << 20):
                        digest.update(block)
                else:
                    for share in (0, 0.5, 1):
                        stream.seek(int(share * max(0, size - _SAMPLE_BYTES)))
                        digest.update(stream.read(_SAMPLE_BYTES))
        except OSError:
            continue  # The first trial will say why it cannot be read.
    return digest.hexdigest()


def _files(path: Path) -> Iterator[Path]:
    if os.path.isfile(path):
        yield path
    for top, folders, names in os.walk(path):
        folders[:] = sorted(name for name in folders if name != "__pycache__" and not is_run_folder(Path(top, name)))
        yield from filter(os.path.isfile, (Path(top, name) for name in sorted(names)))
