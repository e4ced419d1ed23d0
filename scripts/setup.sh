#!/bin/sh
# Installs gopt into .venv, with an MPI library and what the tests need. `setup.sh bench` adds the benchmarks' peers.
set -eu
cd "$(dirname "$0")/.."
[ -x .venv/bin/pip ] || "${PYTHON:-python3}" -m venv .venv
.venv/bin/pip install --quiet --editable ".[mpich,test${1:+,$1}]"
.venv/bin/python -m compileall -q gopt_cli  # Else, under PYTHONDONTWRITEBYTECODE, each test's gopt compiles it anew.
if echo "${1:-}" | grep -q bench; then
    .venv/bin/pip install --quiet --no-deps iOpt  # Its GKLS generator alone; its dependencies would hold numpy back.
fi
