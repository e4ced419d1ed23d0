"""HOPSPACK's files."""
