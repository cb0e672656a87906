"""Working out a quantity that needs derivatives, filters or means of the whole field."""
