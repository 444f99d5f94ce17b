"""A code as data: its file, its design rule and its design situations."""
