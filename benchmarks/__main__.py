"""Run the benchmarks, and write their results into docs/.

A benchmark is a module of this folder with `PAGE`, the name of its page, and `run(quick)`, which
returns a Markdown section. An optional `ORDER` (default 50) says how far down the page it stands.
"""

import argparse
import os
import sys
import time
import traceback
from importlib import import_module
from pathlib import Path


def find_names() -> list[str]:
    """List the benchmarks without importing them, so that a broken one stops no other."""
    modules = sorted(Path(__file__).parent.glob("*.py"))
    return [path.stem for path in modules if "\nPAGE = " in path.read_text("utf-8")]


def main() -> int:
    """Run each benchmark asked for. The exit code is 1 if one failed."""
    names = find_names()
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {', '.join(names)}")
    parser.add_argument("--quick", action="store_true", help="run briefly, and only print")
    args = parser.parse_args()
    if unknown := [name for name in args.names if name not in names]:
        parser.error(f"there is no benchmark {unknown[0]}: choose from {', '.join(names)}")

    # Every peer gets one thread. The libraries read these as they load, so NumPy comes after.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PARLAY_NUM_THREADS"):
        os.environ[variable] = "1"
    from benchmarks.harness import UnavailableError, pages, vectors

    vectors.limit_vectors(vectors.HEADLINE)
    failed = False
    for name in args.names or names:
        start = time.monotonic()
        try:
            module = import_module(f"benchmarks.{name}")
            section = module.run(args.quick)
        except UnavailableError as reason:
            print(f"{name}: skipped: {reason}", file=sys.stderr)
        except Exception:
            traceback.print_exc()
            print(f"{name}: failed", file=sys.stderr)
            failed = True
        else:
            print(section, end="\n\n", flush=True)
            if not args.quick:
                pages.write_section(module.PAGE, name, getattr(module, "ORDER", 50), section, names)
            print(f"{name}: took {time.monotonic() - start:.0f} s", file=sys.stderr)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
