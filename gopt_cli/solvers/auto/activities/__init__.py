"""The claims on Auto's budget. Each starts its members, and says what share of the trials they deserve."""
