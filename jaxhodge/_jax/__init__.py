"""What the package needs of JAX beyond its arrays: host calls, checks and derivative guards."""
