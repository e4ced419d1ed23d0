"""The lines of a NOMAD parameter file, `KEYWORD values`, and which keywords there are."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.limits import MAX_COMPARED_CHARACTERS
from gopt_cli.formats.values import bool_from, number_from
from gopt_cli.tools.entry_builder import EntryBuilder, unsupported

_MARK = re.compile(r"\s*(?:DIMENSION\s+[0-9]|BB_(?:EXE|OUTPUT_TYPE)\s)", re.I)
_WORD = re.compile(r"""["“”]([^"“”]*)["“”]|['‘’]([^'‘’]*)['‘’]|(\S+)""")
_BRACKET = re.compile(r"([][()])")
_SHORT_TRUTHS = {"y": "yes", "n": "no"}

# The keywords that gopt acts on.
_OF_THE_PROBLEM = """
    DIMENSION BB_EXE BB_INPUT_TYPE BB_OUTPUT_TYPE LOWER_BOUND UPPER_BOUND GRANULARITY FIXED_VARIABLE X0 H_MIN
    MAX_BB_EVAL MAX_EVAL MAX_SIM_BB_EVAL MAX_BLOCK_EVAL MULTI_OVERALL_BB_EVAL LH_EVAL MAX_TIME F_TARGET STOP_IF_FEASIBLE
    SEED NB_THREADS_PARALLEL_EVAL NB_THREADS_OPENMP BB_MAX_BLOCK_SIZE BB_REDIRECTION BB_INPUT_INCLUDE_SEED TMP_DIR
    BB_INPUT_INCLUDE_TAG HISTORY_FILE SOLUTION_FILE STATS_FILE CACHE_FILE ADD_SEED_TO_FILE_NAMES DISPLAY_ALL_EVAL
    REJECT_UNKNOWN_PARAMETERS STAT_SUM_TARGET MULTI_NB_MADS_RUNS DMULTIMADS_OPTIMIZATION USE_CACHE_FILE_FOR_RERUN
    HOT_RESTART_READ_FILES SOLUTION_FILE_FEAS_ONLY MAX_ITERATIONS STOP_IF_PHASE_ONE_SOLUTION ROBUST_MADS EVAL_USE_CACHE
""".split()  # noqa: SIM905
# These end NOMAD's search by its mesh or its iterations.
_ENDS = re.compile(r"MIN_(MESH|POLL|FRAME)_SIZE|MAX_CONSECUTIVE_FAILED_ITERATIONS|L_CURVE_TARGET|MAX_CACHE_MEMORY")
# gopt does otherwise than these say, and the note tells how.
_DIFFERENCES = {
    "PERIODIC_VARIABLE": "a periodic variable stays within its bounds, and the search does not wrap around them",
    "INF_STR": "an infinite value is read only as inf, and any other word fails the trial",
    "UNDEF_STR": "any word in place of a value fails the trial",
}
# Each changes the problem, unless it is a switch that is off.
_UNSUPPORTED = {
    "NEIGHBORS_EXE": "categorical variables whose neighbours a program gives",
    "CAT_GROUP": "reader for NOMAD's categorical variables",
    "CATMADS_OPTIMIZATION": "reader for NOMAD's categorical variables",
    "CATADS_OPTIMIZATION": "reader for NOMAD's categorical variables",
    "OPT_ONLY_SGTE": "search on a surrogate program",
    "EVAL_SURROGATE_OPTIMIZATION": "search on a surrogate program",
    "USE_IBEX": "reader for IBEX's constraints",
    "DISCO_MADS_OPTIMIZATION": "constraints on the distance from discontinuities",
}
# All other keywords of NOMAD 3.9 and 4.6.
_TUNING = re.compile(
    r"""(ADS_|ANISOTROP|CACHE_S|CAT_EXTENDED|COOP_|CS_|DIRECTION_TYPE|DISCO_|DISPLAY_|DMULTIMADS_|EVAL_|EXTENDED_POLL
    |HOT_RESTART|INITIAL_(MESH|POLL|FRAME)_|INTENSIFICATION|INT_POLL|LH_|MADSPIP_|MESH_|MIN_MESH_INDEX|MODEL_|MULTI_|NM_
    |OPPORTUNISTIC|ORTHO_|PSD_|QP_|QUAD_|RANDOM_|ROBUST_|SEC_POLL|SET_FILE|SGTE|SIMPLE_|SPECULATIVE_|SSD_|SURROGATE_
    |TREND_|USER_|VNS)\w*
    |ASYNCHRONOUS|BB_EVAL_FORMAT|(OPEN|CLOSED)_BRACE|DISABLE|DYNAMIC_SEARCH|EPSILON|FRAME_CENTER_USE_CACHE|H_MAX_0
    |H_NORM|HAS_SGTE|MAX_(CACHE|EVAL_|ITERATION_|SGTE|SURROGATE)\w*|MEGA_SEARCH_POLL|NOMAD_VERSION|OBJ_WIDTH
    |POINT_(DISPLAY_LIMIT|FORMAT)|POLL_UPDATE_BASIS|RHO|RNG_ALT_SEEDING|SCALING|SEARCH_METHOD_MESH_PROJECTION
    |SNAP_TO_BOUNDS|SOL_FORMAT|SOLUTION_FILE_FINAL|GENERATE_ALL_POINTS_BEFORE_EVAL|SUBPROBLEM_MAX_BB_EVAL
    |SYSTEM_FILE_NAME|TRIAL_POINT_MAX_ADD_UP|VARIABLE_GROUP""",
    re.X,
)


def is_nomad(lines: Sequence[str]) -> bool:
    return any(map(_MARK.match, lines))


class Line(NamedTuple):
    """One keyword, in capitals, with its values, which have lost their quotes."""

    keyword: str
    values: list[str]
    where: str

    def refuse(self, fault: str, remedy: str = "") -> InputError:
        return InputError(f"{self.keyword} {fault}", remedy, self.where)

    @property
    def items(self) -> list[str]:
        """The values, with each bracket as one of its own."""
        return [part for value in self.values for part in _BRACKET.split(value) if part]

    @property
    def text(self) -> str:
        if len(self.values) != 1:
            remedy = "Put a name with spaces in quotes, and begin a comment with #."
            raise self.refuse(f"takes one value, not {len(self.values)}", remedy)
        return self.values[0]

    @property
    def real(self) -> float:
        """The line's one number, which may stand in brackets."""
        word = " ".join(item for item in self.items if item not in "()[]")
        number = number_from(word, self.where)
        if number is None or math.isnan(number):
            raise self.refuse(f"takes a number, not {quoted(word)}")
        return number

    @property
    def truth(self) -> bool:
        return bool_from(_SHORT_TRUTHS.get(self.text.lower(), self.text), self.where)

    @property
    def limit(self) -> int | None:
        """The line's whole number, or None for a negative one or INF, which mean no limit."""
        number = number_from(self.text, self.where)
        if number is None or number < 0 or number == math.inf:
            return None
        if not float(number).is_integer():
            raise self.refuse(f"takes a whole number, not {quoted(self.text)}")
        return int(number)


class Keywords:
    """A file's lines that bear on the problem, by keyword. Making it refuses the unsupported, and notes the tuning."""

    def __init__(self, lines: Sequence[str], out: EntryBuilder) -> None:
        self._file_name = out.file_name
        self._lines: defaultdict[str, list[Line]] = defaultdict(list)
        unknown: list[Line] = []
        for line in _read(lines, out.file_name):
            if line.keyword in _OF_THE_PROBLEM:
                if not line.values:
                    raise line.refuse("has no value", "Its values follow on the same line.")
                if any(line.values):  # An empty name is NOMAD's default, and means none.
                    self._lines[line.keyword].append(line)
            elif _ENDS.fullmatch(line.keyword):
                out.pass_over_end(line.keyword)
            elif line.keyword in _DIFFERENCES:
                out.warn(f"{line.where}: in spite of {line.keyword}, {_DIFFERENCES[line.keyword]}.")
            elif line.keyword in _UNSUPPORTED and (line.keyword.endswith(("_EXE", "_GROUP")) or line.truth):
                raise unsupported(line.keyword, _UNSUPPORTED[line.keyword], line.where)
            elif line.keyword in _UNSUPPORTED or _TUNING.fullmatch(line.keyword):
                out.pass_over(line.keyword)
            else:
                unknown.append(line)
        for line in unknown:
            if self.truth("REJECT_UNKNOWN_PARAMETERS", True):
                nearest = get_close_matches(line.keyword[:MAX_COMPARED_CHARACTERS], _OF_THE_PROBLEM, n=1)
                remedy = f"Is it {nearest[0]}?" if nearest else "Begin a comment with #."
                raise InputError(f"{quoted(line.keyword)} is no keyword of NOMAD 3 or 4", remedy, line.where)
            out.warn(f"{line.where}: the unknown {quoted(line.keyword)} is ignored.")

    def every(self, keyword: str) -> list[Line]:
        return self._lines[keyword]

    def one(self, keyword: str) -> Line | None:
        lines = self._lines[keyword]
        for other in lines[1:]:
            if other.values != lines[0].values:
                raise other.refuse(f"is already given at {lines[0].where}", "Keep one of them.")
        return lines[0] if lines else None

    def needed(self, keyword: str) -> Line:
        if not (line := self.one(keyword)):
            raise InputError(f"this NOMAD file has no {keyword}", "Add that line.", self._file_name)
        return line

    def truth(self, keyword: str, default: bool = False) -> bool:
        return line.truth if (line := self.one(keyword)) else default

    def limit(self, keyword: str) -> int | None:
        return line.limit if (line := self.one(keyword)) else None


def _read(lines: Sequence[str], file_name: str) -> Iterator[Line]:
    for number, text in enumerate(lines, 1):
        words: list[str] = []
        where = f"{file_name}:{number}"
        for match in _WORD.finditer(text):
            if match[3] and match[3][0] in ("#" if words else "#%"):  # Matlab's users begin a line with %.
                break
            if match[3] and match[3][0] in "\"'“‘":
                raise InputError("a quote is not closed", "Close it on the same line.", where)
            words.append(match[1] or match[2] or match[3] or "")
        if words:
            yield Line(words[0].upper(), words[2:] if words[1:2] == ["="] else words[1:], where)
