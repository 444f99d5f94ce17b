"""Active learning: pf from a Gaussian process that chooses where g is called."""
