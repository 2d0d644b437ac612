"""Her births, from slots or from rows, as one column per birth order."""
