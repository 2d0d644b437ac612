"""Women who are observed for part of their lives."""
