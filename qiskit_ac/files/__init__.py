"""Reading and writing protocols, schedules and pulse tables."""
