"""The factors that bring beta to its target."""
