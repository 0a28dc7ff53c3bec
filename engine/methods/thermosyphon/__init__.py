"""The tests of thermosyphon water heaters."""
