"""Problems as users bring them: with plateaus, failures, noise, odd scales, many workers and many variables."""
