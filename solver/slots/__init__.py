"""Schedules in whole slots: all that the rule `--slot` adds to a solve."""
