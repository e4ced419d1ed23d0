"""APPSPACK. Its files are also gopt's own, so their syntax is in formats/appspack."""
