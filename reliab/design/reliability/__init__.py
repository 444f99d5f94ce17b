"""Beta of a column of a given size, by three methods that check each other."""
