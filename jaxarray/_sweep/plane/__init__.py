"""The sweep of a plane."""
