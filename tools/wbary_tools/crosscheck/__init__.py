"""Checks wbary on small random problems against answers that are found without it."""
