"""The Gymnasium environments, and the simulator that they and the agents drive."""
