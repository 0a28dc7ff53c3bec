"""The outside world: logs, instruments, the simulator, the record and the report."""
