"""Bring a table in another layout into the ordinary one: a header, and below it a row for each test."""
