"""Calling Dakota's analysis drivers: the protocol, the files of a work directory, and several configurations."""
