"""The sweep of a line."""
