"""One page for a manager. `composing` runs the studies, and `page` puts them into words."""
