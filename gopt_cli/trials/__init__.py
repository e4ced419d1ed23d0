"""Trials and simulations on their way round the loop, and the events and summaries that tell of them."""
