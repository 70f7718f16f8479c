"""From the cells of a log to days, minutes and deadlines. Start with `order_times`."""
