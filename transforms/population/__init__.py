"""Who counts, when, and in which group."""
