"""What a method found, and how that is stored."""
