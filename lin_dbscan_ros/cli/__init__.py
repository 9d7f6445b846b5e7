"""The `lin-dbscan` command: one module per subcommand."""
