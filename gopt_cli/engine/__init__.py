"""The loop that carries trials between a solver and an executor. It opens no file."""
