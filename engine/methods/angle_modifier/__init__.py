"""The incidence angle modifier test."""
