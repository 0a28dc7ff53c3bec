"""Tests of collector fields in operation."""
