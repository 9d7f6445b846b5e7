"""Pictures, plots, films and the viewer's window."""
