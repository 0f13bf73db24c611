"""Tasks: work that a method hands to a team, which is either this process or the islands."""
