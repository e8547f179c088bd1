"""Pure functions of arrays, in three packages: `field`, `line` and `plane`."""
