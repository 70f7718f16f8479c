"""A scenario made concrete (`settings`), its days in progress (`days`), and users' `plans`."""
