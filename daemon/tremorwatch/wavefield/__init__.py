"""Finding the patterns in a wavefield without labels, after Köhler, Ohrnberger and Scherbaum (2009)."""
