#!/bin/sh
# Sets up, then runs the tests. Arguments go to pytest.
set -eu
cd "$(dirname "$0")/.."
scripts/setup.sh
exec .venv/bin/pytest -q -n 3 --dist loadgroup "$@"
