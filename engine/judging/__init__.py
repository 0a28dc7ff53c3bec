"""From windows to measures, verdicts and points, and what the standard still lacks."""
