"""The one run loop, with its conveyor, cache and journal."""
