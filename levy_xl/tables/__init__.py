"""Cells from files and ranges, and the numbers, dates and units that they hold."""
