"""The shipped cases and campaigns."""
