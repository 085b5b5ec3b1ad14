"""From a study's config to its jobs, and what each job does. The rules of the workflow hold no logic."""
