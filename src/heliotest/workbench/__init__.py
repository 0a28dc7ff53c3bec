"""The workbench in the browser: a thin layer on the Python API."""
