"""The numerical methods that only the free-boundary model needs."""
