"""The customer's report: a few printed pages in the standard's own terms."""
