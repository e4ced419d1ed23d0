"""`gopt convert`: writes any problem file that gopt reads in the named form."""

import os
import shlex
import sys
from pathlib import Path

from gopt_cli.assembly.loading import load_study
from gopt_cli.assembly.renaming import response_sections, variable_sections, why_values_stay_unnamed, without
from gopt_cli.cli.overrides import overrides_of
from gopt_cli.cli.request import Request
from gopt_cli.cli.streams import say, warn
from gopt_cli.common.errors import InputError
from gopt_cli.formats.appspack.writing import write_entries
from gopt_cli.formats.text import printable
from gopt_cli.problem.named_responses import VALUES_AS_COUNTS
from gopt_cli.problem.named_variables import VARIABLES_AS_VECTORS
from gopt_cli.settings.configure import citizen_number, configure, find_parameter
from gopt_cli.settings.named import CONDITION, RESPONSE, VARIABLE, named_section
from gopt_cli.settings.parameters import Entry
from gopt_cli.settings.table import SECTIONS
from gopt_cli.settings.unused import unused_parameters
from gopt_cli.system.files import writing

_ORDER = (VARIABLE, CONDITION, RESPONSE, *SECTIONS)


def convert(request: Request, output: Path | None) -> None:
    study = load_study(request.problem, overrides_of(request), warn)
    settings, home = study.settings, study.simulator.home
    comments = [f"Converted from {printable(request.problem.name)} by `gopt convert`.".replace("\n", " ")]
    entries = study.entries
    if not settings.variables:
        entries = [*without(entries, VARIABLES_AS_VECTORS), *variable_sections(study.problem, settings)]
    if not settings.responses and (reason := why_values_stay_unnamed(settings)):
        comments.append(f"The simulator's values have no sections, since {reason}.")
    elif not settings.responses:
        entries = [*without(entries, VALUES_AS_COUNTS), *response_sections(settings, study.problem.names)]
    text = write_entries(_tidied(entries), comments)
    if output:
        _write_new_file(output, text)
    else:
        sys.stdout.buffer.write(text.encode(errors="surrogateescape"))
    if home.resolve() not in (Path.cwd(), (output.parent if output else Path()).resolve()):
        warn(f"The new file's paths start from {home}. Keep it there, or run it from there.")
    elif output:
        say(f"Wrote {output}. Next: gopt check {shlex.quote(str(output))}")


def _tidied(entries: list[Entry]) -> list[Entry]:
    """The last value of each parameter that has an effect, section by section."""
    last = {(entry.section, entry.name): entry for entry in filter(None, map(_as_stated, entries))}
    kept = [entry for entry in last.values() if entry.value is not None or entry.opens_section]
    unused = unused_parameters(configure(kept, lambda _: None))
    kept = [entry for entry in kept if (entry.section, entry.name) not in unused]
    places = {section: place for place, section in enumerate(dict.fromkeys(entry.section for entry in kept))}
    return sorted(kept, key=lambda entry: (_ORDER.index(entry.section.split()[0]), places[entry.section]))


def _as_stated(entry: Entry) -> Entry | None:
    """Under the names that the reference has, as if the user had written it. None if it is unknown."""
    row, citizen = find_parameter(entry.section, entry.name), citizen_number(entry.section)
    if named := named_section(entry.section):
        section = " ".join(named)
    elif row:
        section = row.section if citizen is None else f"Citizen {citizen}"
    else:
        return None
    return entry._replace(section=section, name=row.name if row else "", implied=False)


def _write_new_file(path: Path, text: str) -> None:
    if os.path.lexists(path) and not str(path).startswith("/dev/"):
        raise InputError("this file exists", "Remove it, or name another.", str(path))
    with writing(path):
        path.write_text(text, "utf-8", "surrogateescape")
