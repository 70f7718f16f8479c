"""The searches for a fleet, a volume or depots that meet the service level."""
