"""Closed forms, least squares, robust design and the catalog."""
