"""What the terms and meshes of different groups tell each other, without importing each other."""
