"""Versions on disk and their manifests."""
