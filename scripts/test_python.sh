#!/bin/sh
# Runs the core tests on another Python, in a throwaway environment: test_python.sh PYTHON [PYTEST ARGUMENT...]
set -eu
python=${1:?name a Python, such as python3.10}
shift
cd "$(dirname "$0")/.."
venv=$(mktemp -d)
trap 'rm -rf "$venv"' EXIT
"$python" -m venv "$venv"
"$venv/bin/pip" install --quiet --editable ".[mpich,test]"
"$venv/bin/pytest" -q -n 3 --dist loadgroup -p no:cacheprovider \
    tests/engine tests/formats tests/problem tests/python tests/solvers/test_contract.py tests/runs/test_examples.py "$@"
