"""Users' tables, in whatever form they come, as one Observations value."""
