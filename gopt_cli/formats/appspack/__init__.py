"""APPSPACK's files, which are also gopt's own."""
