"""Plain typed values and the protocols between the parts. No I/O."""
