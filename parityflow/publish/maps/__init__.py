"""A map by region, from the user's own boundaries."""
