"""One thin file per command group. Each imports its work when it runs, so that `--help` is instant."""
