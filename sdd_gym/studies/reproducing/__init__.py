"""The paper's own experiments, beside what it published."""
