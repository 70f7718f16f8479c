"""The moves of the local search. Each tries changes in drafts, and says whether it kept one."""
