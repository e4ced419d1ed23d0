"""The files of NOMAD 3 and 4: parameter files, a black box's input and output, and the records of a run."""
