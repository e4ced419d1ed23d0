"""What the trials that were made say beyond their best point. Nothing here asks for another simulation."""
