"""Turns plain Python functions of numbers into vectorised machine code, by tracing them."""
