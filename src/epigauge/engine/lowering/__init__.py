"""From a Model to the register programs that the kernel runs. Plain Python: no code is generated."""
