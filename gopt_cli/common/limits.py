"""Sizes past which input is refused or cut short. docs/files.md states those that refuse it."""

MAX_VARIABLES = 10_000
MAX_MATRIX_VARIABLES = 1_000  # With linear constraints, or with Auto.
MAX_MODEL_NUMBERS = 50_000_000  # Auto keeps a Hessian for each nonlinear constraint.
MAX_VECTOR_LENGTH = 1_000_000
MAX_SERIES_VALUES = 1_000_000  # Of a longer series, only what the problem takes from it is stored.
MAX_UNUSED_VALUES = 100_000  # The same for a series of which the problem uses nothing, or only the last value.
MAX_LINE_CHARACTERS = 32_000_000
MAX_PROBLEM_BYTES = 16_000_000
MAX_NAMELIST_CHARACTERS = 1_000_000
MAX_KEYWORD_FILE_CHARACTERS = 2_000_000  # NOMAD's parameter files and Dakota's studies.
MAX_STUDY_KEYWORDS, MAX_STUDY_BLOCKS = 5_000, 200  # Of a Dakota study.
MAX_TEMPLATE_BYTES = 256_000_000
MAX_OUTPUT_BYTES = 32_000_000
MAX_CACHE_BYTES = 4_000_000_000
MAX_TABLE_BYTES = 256_000_000
MAX_KNOWN_POINTS = 10_000  # Of more, the solver is told the best. The rest still answer its trials.
MAX_WORKERS = 100_000
MAX_MESSAGE_CHARACTERS = 200
MAX_COMPARED_CHARACTERS = 100  # Of an unknown name, in the search for the nearest known one.
NEARLY_INFINITE = 1e308  # About the largest double.
MAX_EXPRESSION_CHARACTERS = 4_000
MAX_CHOICES = 1_000  # Of one variable.
MAX_RESPONSES = 2_000
MAX_OBSERVATIONS = 1_000_000  # Of one response.
