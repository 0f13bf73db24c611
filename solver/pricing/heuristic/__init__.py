"""Column sources that search, and prove nothing: the first schedule and the GA."""
