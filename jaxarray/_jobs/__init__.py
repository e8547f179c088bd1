"""The jobs. Each checks its input, runs kernels, measures its answer and returns a result."""
