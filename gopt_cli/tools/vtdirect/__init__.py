"""VTDIRECT95's files."""
