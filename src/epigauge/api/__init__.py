"""The verbs of the Python API. The command line and the workflow call nothing else."""
