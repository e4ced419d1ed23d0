"""Auto's local search. Begin with search.py."""
