"""The searches among which Auto shares its budget."""
