"""Runs models: `lowering` turns a Model into register programs, and `kernel` runs them on blocks of particles."""
