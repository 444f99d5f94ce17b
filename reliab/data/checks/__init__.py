"""What can be checked only once all the tests are read."""
