"""A whole output folder: its catalogue, its stacked tables, its index, and countries side by side."""
