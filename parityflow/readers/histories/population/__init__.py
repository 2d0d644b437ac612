"""Which women count, and the population that they stand for."""
