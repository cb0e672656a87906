"""What a run leaves behind: NetCDF files, the history, the summary and a picture."""
