"""Which column of a sheet plays which role, and which rows count. Start with `roles`."""
