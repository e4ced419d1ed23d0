"""Sizes past which input is refused or cut short. docs/files.md states those that refuse it."""

MAX_VARIABLES = 10_000
MAX_MATRIX_VARIABLES = 1_000  # The limit on variables with linear constraints, or with Auto.
MAX_MODEL_NUMBERS = 50_000_000  # Auto keeps a Hessian for each nonlinear constraint.
MAX_VECTOR_LENGTH = 1_000_000
MAX_SERIES_VALUES = 1_000_000  # Of a longer series, only what the problem takes from it is stored.
MAX_UNUSED_VALUES = 100_000  # A longer series is not stored whole if the problem uses at most its last value.
MAX_LINE_CHARACTERS = 32_000_000
MAX_PROBLEM_BYTES = 16_000_000
MAX_NAMELIST_CHARACTERS = 1_000_000
MAX_KEYWORD_FILE_CHARACTERS = 2_000_000  # This limits NOMAD's parameter files and Dakota's studies.
MAX_STUDY_KEYWORDS, MAX_STUDY_BLOCKS = 5_000, 200  # These limit a Dakota study.
MAX_TEMPLATE_BYTES = 256_000_000
MAX_OUTPUT_BYTES = 32_000_000
MAX_CACHE_BYTES = 4_000_000_000
MAX_TABLE_BYTES = 256_000_000
MAX_KNOWN_POINTS = 10_000  # Given more, the solver is told only the best. The rest still answer its trials.
MAX_WORKERS = 100_000
MAX_MESSAGE_CHARACTERS = 200
MAX_COMPARED_CHARACTERS = 100  # So much of an unknown name is compared with known ones, to suggest the nearest.
NEARLY_INFINITE = 1e308  # About the largest double.
MAX_EXPRESSION_CHARACTERS = 4_000
MAX_CHOICES = 1_000  # The limit is for each variable.
MAX_RESPONSES = 2_000
MAX_CASES, MAX_CONDITIONS = 1_000, 1_000
MAX_RESPONSES_OVER_CASES = 50_000  # Cases times responses.
MAX_OBSERVATIONS = 1_000_000  # The limit is for each response.
