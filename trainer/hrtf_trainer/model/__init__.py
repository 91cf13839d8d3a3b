"""The result of a fit as plain arrays, which is all that an export needs."""
