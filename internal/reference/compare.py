"""Times conic beside the NumPy and SciPy baselines, in one run, and prints the tables of docs/performance.md.

Run it on an idle machine, with Go on the PATH. It takes about five minutes.
"""
import json, os, pathlib, re, statistics, subprocess, sys, tempfile, time
sys.dont_write_bytecode = True
from deconvolution import BENCHMARKS, make, save, sliding_frank_wolfe
from judge import command, verdict

ROOT = pathlib.Path(__file__).resolve().parents[2]
STEPS = ["dirichlet-100", "dirichlet-10000", "network-20", "network-512"]
LIMIT = 60  # seconds after which a baseline counts as unfinished


def median_time(work, budget):
    times, end = [], time.perf_counter() + budget
    while (start := time.perf_counter()) < end or not times:
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def baselines():
    from descent_baseline import CASES
    seconds = {name: median_time(step, 2) for name, step in zip(STEPS, CASES.values())}
    for name, case in BENCHMARKS.items():
        p = make(*case, seed=1)
        seconds[name] = median_time(lambda: sliding_frank_wolfe(p, limit=LIMIT), 2)
    return seconds


def best_baselines():
    """The better of one and two threads, with OpenBLAS free to choose its kernels."""
    env = {k: v for k, v in os.environ.items() if k not in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")}
    runs = [json.loads(subprocess.check_output([sys.executable, __file__, "baselines"], env=env | {"OPENBLAS_NUM_THREADS": n})) for n in "12"]
    return {name: min(run[name] for run in runs) for name in runs[0]}


def go_benchmarks(folder):
    """Median seconds and allocations per operation."""
    out = subprocess.check_output(["go", "test", "./cpgd/model", "-run", "^$", "-bench", "^Benchmark(Solve|Descend)$", "-benchmem", "-count", "3"],
                                  cwd=ROOT, env=os.environ | {"CONIC_BENCHMARKS": folder}, text=True)
    rows = {}
    for name, ns, allocations in re.findall(r"^Benchmark\w+/([a-z]+-\d+)\S*\s+\d+\s+([\d.]+) ns/op.*?(\d+) allocs/op", out, re.M):
        rows.setdefault(name, []).append((float(ns) * 1e-9, int(allocations)))
    return {name: sorted(row)[len(row) // 2] for name, row in rows.items()}


def fresh_process(arguments):
    """The command's answer and its peak memory in MB. A small parent keeps NumPy's memory out of that."""
    script = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    answer, peak = subprocess.check_output([sys.executable, "-c", script, *arguments], text=True).splitlines()
    return json.loads(answer), int(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def show(seconds):
    return next(f"{seconds / size:.3g} {unit}" for size, unit in ((1, "s"), (1e-3, "ms"), (1e-6, "µs")) if seconds >= size or unit == "µs")


def main():
    with tempfile.TemporaryDirectory() as folder:
        cpgd, problems = os.path.join(folder, "cpgd"), {name: make(*case, seed=1) for name, case in BENCHMARKS.items()}
        subprocess.run(["go", "build", "-o", cpgd, "./cmd/cpgd"], cwd=ROOT, check=True)
        for name, p in problems.items():
            save(p, pathlib.Path(folder, name + ".csv"))
        theirs, ours = best_baselines(), go_benchmarks(folder)
        print("| `Solve` | SciPy | conic | ratio | first call | ratio | memory | judged gap |\n" + "| --- " * 8 + "|")
        for name, p in problems.items():
            runs = [fresh_process(command(cpgd, p, pathlib.Path(folder, name + ".csv"))) for _ in range(9)]
            first, over = statistics.median(answer["seconds"] for answer, _ in runs), "over " * (theirs[name] >= LIMIT)
            print(f"| {name} | {over}{show(theirs[name])} | {show(ours[name][0])} | {over}{theirs[name] / ours[name][0]:.0f}× | {show(first)} "
                  f"| {over}{theirs[name] / first:.0f}× | {max(peak for _, peak in runs):.0f} MB | {verdict(p, runs[0][0])[0]:.0e} |")
        print(f"\nimage-512 takes {ours['image-512'][0] / ours['image-128'][0]:.1f} times as long as image-128.\n")
        print("| `Descend` step | NumPy | conic | ratio | allocations |\n" + "| --- " * 5 + "|")
        for name in STEPS:
            print(f"| {name} | {show(theirs[name])} | {show(ours[name][0])} | {theirs[name] / ours[name][0]:.1f}× | {ours[name][1]} |")


if __name__ == "__main__":
    print(json.dumps(baselines())) if sys.argv[1:] == ["baselines"] else main()
