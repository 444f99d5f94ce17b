"""A laboratory's campaign: material tests that are kept beside the column tests, and its other sheets."""
