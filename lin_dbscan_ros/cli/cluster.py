"""`lin-dbscan cluster`: the plain algorithm on a table, one label to a line."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from lin_dbscan_ros.cli.table_options import add_table_arguments, table_options
from lin_dbscan_ros.errors import InputError

LINES_AT_ONCE = 100_000


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    add = parser.add_argument
    add("file", metavar="FILE", help="CSV, TSV, .dat, ARFF, .npy, LAS or LAZ; - is standard input")
    add("--gamma", type=float, metavar="G", help="side of a cell (default: chosen, and reported)")
    add("--min-pts", type=int, default=1, metavar="N", help="a cell is dense from N points")
    add("--min-cluster-size", type=int, default=1, metavar="N", help="smaller clusters are noise")
    add("--eps", type=float, metavar="E", help="choose the three above to match DBSCAN's radius")
    add("--min-samples", type=int, metavar="N", help="DBSCAN's, with --eps (default: 5)")
    add(
        "--missing",
        choices=("noise", "assign"),
        default="noise",
        help="rows with missing coordinates: noise (the default), or assigned from those they have",
    )
    add("--plot", metavar="OUT.png", help="draw the clusters and their hulls")
    add("--las", metavar="OUT.las|OUT.laz", help="save a LAS input again, with `cluster` added")
    add("--force", action="store_true", help="replace outputs that exist")
    add_table_arguments(parser)


def run(args: Namespace) -> int:
    """Print each row's cluster, from 0, or -1 for noise."""
    import numpy as np

    from lin_dbscan_ros.clustering import lin_dbscan
    from lin_dbscan_ros.clustering.checks import checked_count
    from lin_dbscan_ros.estimator.choosing import convert_dbscan
    from lin_dbscan_ros.offline.drawing.plots import check_plot, plot_hulls, save_plot
    from lin_dbscan_ros.offline.reading.formats.las import is_las, read_las_table
    from lin_dbscan_ros.offline.reading.tables import read_table
    from lin_dbscan_ros.offline.scoring.plateau import sweep_table
    from lin_dbscan_ros.offline.writing.atomic import check_output, whole_file

    min_pts = checked_count("--min-pts", args.min_pts)
    size = checked_count("--min-cluster-size", args.min_cluster_size)
    if args.eps is None and args.min_samples is not None:
        raise InputError("--min-samples is DBSCAN's, and needs --eps")
    if args.eps is not None and (args.gamma, min_pts, size) != (None, 1, 1):
        raise InputError("--eps chooses --gamma, --min-pts and --min-cluster-size: leave them out")
    if args.plot:
        check_plot(args.plot, [args.file], args.force)
    if args.las is not None:
        if not (is_las(args.file) and is_las(args.las)):
            raise InputError("--las adds labels to LAS: both names must end in .las or .laz")
        check_output(args.las, [args.file], args.force)
    if is_las(args.file):
        table = read_las_table(args.file, args.columns)
    else:
        table = read_table(args.file, table_options(args))
    gamma, notes = args.gamma, list(table.notes)
    if args.eps is not None:
        min_samples = 5 if args.min_samples is None else args.min_samples
        gamma, size, agreement = convert_dbscan(table.points, args.eps, min_samples)
        fit = "not compared with DBSCAN" if agreement is None else f"ARI {agreement:.2f} to DBSCAN"
        notes.append(f"chose --gamma {gamma:g} --min-cluster-size {size}: {fit}")
    elif gamma is None:
        try:
            sweep = sweep_table(table.points, min_pts)
        except InputError as error:
            raise InputError(f"{args.file}: {error}; or give --gamma") from None
        gamma = sweep.chosen.gamma
        notes.append(f"chose --gamma {gamma:g}: {sweep.explanation()}")
    labels = lin_dbscan(table.points, gamma, min_pts, size, missing=args.missing)

    if incomplete := int(np.isnan(table.points).any(axis=1).sum()):
        fate = "noise, without --missing assign" if args.missing == "noise" else "assigned"
        notes.append(f"rows with missing coordinates: {incomplete:,} ({fate})")
    summary = f"clusters: {labels.max() + 1:,}, noise points: {(labels < 0).sum():,}"
    if args.plot:
        title = f"{Path(args.file).name:.60}\ngamma {gamma:g}, min_pts {min_pts}; {summary}"
        figure = plot_hulls(table.points, labels, table.names, title)
        save_plot(figure, args.plot, [args.file], args.force)
    if args.las:
        from lin_dbscan_ros.offline.writing.clouds import copy_las

        with whole_file(args.las, [args.file], args.force) as temporary:
            copy_las(args.file, temporary, {"cluster": labels.astype(np.int32)})
    for note in (*notes, summary):
        print(f"lin-dbscan: {note}", file=sys.stderr)
    for start in range(0, len(labels), LINES_AT_ONCE):
        print("\n".join(map(str, labels[start : start + LINES_AT_ONCE].tolist())))
    return 0
