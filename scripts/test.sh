#!/bin/sh
# Sets up, then runs all but the slow tests. Arguments go to pytest: `-m ""` runs the slow ones too.
set -eu
cd "$(dirname "$0")/.."
scripts/setup.sh
# More workers than a small machine has cores, since many tests wait for a timeout or a signal.
exec .venv/bin/pytest -q -n 4 --dist loadgroup -m "not slow" "$@"
