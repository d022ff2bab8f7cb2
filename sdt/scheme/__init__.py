"""The model of a spec: a translation scheme, that is, a plain grammar with a template for each production."""
