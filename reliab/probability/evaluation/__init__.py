"""Calling a user's limit state: safely, within a budget, and where and how often it can be afforded."""
