"""Which tests to run next. docs/planning.md describes the method."""
