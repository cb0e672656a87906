"""A case: reading it, changing it, validating it, and writing it back."""
