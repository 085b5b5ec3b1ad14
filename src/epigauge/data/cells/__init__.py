"""A table as raw cells, and one cell as a word, a number or a date."""
