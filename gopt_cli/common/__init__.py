"""What every part needs: errors, notes, limits on sizes, and the release."""
