"""A woman's own columns: identifiers, numbers, groups, covariates and the design."""
