"""A file for each rule, and the `judge` that says which of them a route breaks.

A rule's file holds what the rule forbids, and the questions that a search asks of it. What a
visit loads, and when, is up to `dynamics/schedule.py`. docs/adding-a-rule.md walks through one.
"""
