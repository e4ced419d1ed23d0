"""Importing this imports all of gopt, for a process whose forks run many short commands."""

import gc
import importlib
import pkgutil

import gopt_cli

# The libraries that gopt imports inside its functions, where a walk over its modules does not meet them.
_LIBRARIES = ("f90nml", "pint", "psutil", "rich.live", "plotly.offline", "multiprocessing.popen_fork")

for name in (*(module.name for module in pkgutil.walk_packages(gopt_cli.__path__, "gopt_cli.")), *_LIBRARIES):
    if not name.endswith("__main__"):
        importlib.import_module(name)
gc.freeze()  # Else each fork's first collection would copy all the memory.
