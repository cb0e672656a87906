"""`igfw assess`: from a new scheme to the evidence that a referee would ask for."""
