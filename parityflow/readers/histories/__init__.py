"""From the columns of a file to birth histories: dates, births, the sample and its design."""
