"""The web server that `serve` and `watch` share."""
