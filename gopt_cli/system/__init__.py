"""Processes, signals and files: what gopt needs of the operating system."""
