"""What `lin-dbscan view` is made of: playback, the window, and films."""
