"""From tables to figures to one HTML page. Nothing here runs a model."""
