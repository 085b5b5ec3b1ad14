"""What every layer shares: the user-facing error, files, YAML and seeds."""
