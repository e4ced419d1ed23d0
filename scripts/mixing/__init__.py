"""Random studies that mix all of gopt's features, and an oracle that checks each run against the simulator's own log.

    studies.py     draws a study from a seed
    simulator.py   writes its simulator, which logs all that it is given and all that it says
    files.py       writes its problem file and its observations, tidily or as people save them
    commands.py    runs gopt. It is the only file here that imports it
    oracle.py      judges the log by the manual's rules
    checks.py      runs one seed, and holds each run to the invariants
    around.py      then draws a sample, a rerun, built copies or a search for a yield
    views.py       holds the status and the report of both to the log
    invariants.py  has what those share

A new feature joins by a draw in studies.py, its spelling in files.py, and its meaning in oracle.py.
"""
