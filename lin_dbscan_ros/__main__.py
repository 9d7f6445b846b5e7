"""`python -m lin_dbscan_ros` is the `lin-dbscan` command."""

import sys

from lin_dbscan_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
