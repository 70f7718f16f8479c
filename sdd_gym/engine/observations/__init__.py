"""What the envs show an agent, and the kernels that step them."""
