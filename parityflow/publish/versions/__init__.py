"""Versions on disk: writing, locking, describing, verifying, comparing and stacking them."""
