"""What the jobs do. Each function takes a job's order and the number of threads."""
