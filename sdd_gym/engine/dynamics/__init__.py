"""What holds whoever decides: the records, travel, the schedule, edits and the transition."""
