"""Regions that hold still: the areas of a map, the women placed in them, and labels matched between rounds."""
