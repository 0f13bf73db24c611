"""Wide networks, where a cover has hundreds of sensors: search the whole timetable at once."""
