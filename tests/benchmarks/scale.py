"""More samples than memory holds, and samples on several ranks."""

from harness import Bench, require_agreement


def streaming(bench: Bench) -> None:
    """100,000,000 samples from a running simulation, 3 + 16 features."""
    found = bench.run("streaming", 1, bench.size(100_000_000, toy=200_000))
    require_agreement("the stream, against the batch fit,", found["streamed"], found["batch"], 1e-9)
    bench.record("streaming_seconds", found["seconds"][0])
    bench.record("streaming_megabytes", found["megabytes"][0], "at most 200")


def mpi_traffic(bench: Bench) -> None:
    """What one of four ranks sends in a fit of 8 + 60 features."""
    if not (bench.programs / "benchmarks_mpi").exists():
        bench.omit("mpi_traffic", "missing: MPI is not installed")
        return
    for kind, counts in bench.run("mpi_traffic", 1, ranks=4).items():
        for name, count in zip(("messages", "collectives", "bytes", "fits"), counts, strict=True):
            bench.record(f"mpi_{kind}_{name}", count)
