"""Which column holds the time, what it says, and what becomes of rows without one."""
