"""`gopt init`: copies a template, and never overwrites."""

import shlex
import shutil
import subprocess
from pathlib import Path

from gopt_cli.cli.streams import show, warn
from gopt_cli.common.errors import InputError, quoted
from gopt_cli.system.files import writing

_PACKAGE = Path(__file__).resolve().parents[1]
# The wheel has them inside the package; a checkout has them beside it.
_TEMPLATES = _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent / "templates"
_PROGRAM = "simulator"
_BUILDS = {"c": "cc -O2 -o simulator simulator.c -lm", "fortran": "gfortran -O2 -o simulator simulator.f90"}
_BUILT_ON = {"slurm": ["shell"], "slurm-jobs": ["slurm-steps"]}  # A template's own files replace those of its base.


def init(template: str, folder: Path) -> None:
    names = sorted(path.name for path in _TEMPLATES.iterdir() if path.is_dir())
    if template.lower() not in names:
        remedy = f"Choose from {', '.join(names)}. For a folder of that name: gopt init shell {shlex.quote(template)}"
        raise InputError(f"there is no template {quoted(template)}", remedy)
    template = template.lower()
    parts = (_TEMPLATES / name for name in (*_BUILT_ON.get(template, ()), template))
    sources = {path.name: path for part in parts for path in sorted(part.iterdir()) if path.is_file()}
    made = [*sources, *([_PROGRAM] if template in _BUILDS else [])]
    if taken := [name for name in made if (folder / name).exists() or (folder / name).is_symlink()]:
        cause = f"{folder / taken[0]} exists, and gopt overwrites nothing"
        raise InputError(cause, f"Name a new folder: gopt init {template} DIR")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name, source in sources.items():
            content = source.read_bytes()
            with (folder / name).open("xb") as file:
                file.write(content)
            if content.startswith(b"#!"):
                (folder / name).chmod((folder / name).stat().st_mode | 0o111)
    show(f"Wrote {', '.join(str(folder / name) for name in sources)}.")
    if template in _BUILDS:
        _build(_BUILDS[template], folder)
    steps = [f"cd {shlex.quote(str(folder))}"] * (folder != Path()) + ["gopt check problem.apps"]
    steps.append("sbatch job.sh" if "job.sh" in sources else "gopt run problem.apps")
    show("\n  ".join(["Next:", *steps]))


def _build(command: str, folder: Path) -> None:
    words = command.split()
    if shutil.which(words[0]) and not subprocess.run(words, cwd=folder).returncode:
        show(f"Built the simulator: {command}")
    else:
        warn(f"The simulator is not built yet. With a compiler at hand, run: {command}")
