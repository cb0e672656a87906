"""Everything that draws, for runs and studies alike."""
