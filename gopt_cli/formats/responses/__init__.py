"""Named results out of what a simulator gives, and observations out of a user's table."""
