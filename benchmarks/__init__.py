"""Speed and memory, each beside a baseline from the same run. Every module with a `run()` is a benchmark."""
