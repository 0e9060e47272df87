"""Judges the cpgd command by a duality gap that NumPy computes on its own.

  judge.py CPGD    prints, for each problem, its name, the gap, and the relative error of the reported objective
"""
import json, pathlib, subprocess, sys, tempfile
import numpy as np
from deconvolution import BENCHMARKS, Problem, make, save


def command(cpgd, p, path):
    """The command line that solves exactly the judge's problem."""
    return [cpgd, "peaks" if p.d == 1 else "spots", str(path), "--json", "--tol", "1e-9", "--refit=false",
            "--baseline", "none", "--sigma", repr(p.sigma), "--lambda", repr(float(p.lam))]


def verdict(p, answer):
    atoms = answer["atoms"]
    t = np.array([[a["x"]] if p.d == 1 else [a["y"], a["x"]] for a in atoms]).reshape(-1, p.d)
    value, gap = p.judge(np.array([a["height"] for a in atoms]), t)
    return gap, abs(answer["objective"] / value - 1)


def placed(axes, sigma, t, ratio, seed):
    """Noisy spikes at the positions t, which may lie outside the samples."""
    rng, shape = np.random.default_rng(seed), [len(x) for x in axes]
    clean = -Problem(axes, np.zeros(shape), sigma, 1.0).residual(rng.uniform(0.5, 1.5, len(t)), np.array(t, float))
    return Problem(axes, clean + 0.01 * rng.standard_normal(shape), sigma, ratio=ratio)


def problems():
    for name, case in BENCHMARKS.items():
        yield name, make(*case, seed=1)
    line, side = np.arange(200.0), np.arange(32.0)
    for seed in range(3):
        rng = np.random.default_rng(seed)
        yield "crowded-line", make((256,), 5.0, 30, seed, separation=0.3, ratio=0.001)
        yield "crowded-image", make((32, 32), 1.5, 40, seed, separation=0.3, ratio=0.001)
        yield "row-at-0.3-sigma", placed([line], 5.0, 100 + 1.5 * np.arange(6)[:, None], 0.001, seed)
        yield "edges-line", placed([line], 4.0, [[-3], [0], [60], [199], [204]], 0.005, seed)
        yield "edges-image", placed([side, side], 1.5, [[-1.5, -1.5], [-0.5, 9], [15, 32.5], [31.5, 31.5], [33, 4], [12, 12]], 0.005, seed)
        yield "uneven", placed([np.sort(200 * rng.random(150) ** 2)], 3.0, 200 * rng.random((12, 1)), 0.005, seed)
        yield "narrow-line", make((256,), 0.7, 40, seed)
        yield "narrow-image", make((48, 48), 0.7, 80, seed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "input.csv")
        for name, p in problems():
            save(p, path)
            answer = json.loads(subprocess.run(command(sys.argv[1], p, path), check=True, stdout=subprocess.PIPE).stdout)
            print(name, "%.3e %.3e" % verdict(p, answer), flush=True)
