"""Runs the benchmarks whose names contain an argument, or all, and sets figures beside targets."""
import os
import pathlib
import subprocess
import sys

HERE = pathlib.Path(__file__).resolve().parent
ROOT = HERE.parents[1]


def laid_out(line):
    if line.count("\t") != 5:
        return "  " + line
    what, value, unit, relation, target, baseline = line.split("\t")
    verdict = ""
    if relation:
        met = float(value) <= float(target) if relation == "<=" else float(value) >= float(target)
        verdict = f"target {relation} {float(target):g}: {'met' if met else 'MISSED'}"
    return f"  {what:<62}{float(value):>9.4g} {unit:<12}{verdict:<26}{baseline}".rstrip()


def main(names):
    environment = {**os.environ, "PYTHONPATH": f"{ROOT}/tests/e2e:{ROOT}/client/python"}
    status = 0
    for source in sorted(HERE.glob("bench_*")):
        if names and not any(name in source.stem for name in names):
            continue
        built = ROOT / os.environ.get("GCLAMP_BUILD", "build") / "tests/bench" / source.stem
        command = [sys.executable, source] if source.suffix == ".py" else [built]
        print(source.stem.removeprefix("bench_"), flush=True)
        with subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE,
                              text=True) as benchmark:
            for line in benchmark.stdout:
                print(laid_out(line.rstrip("\n")), flush=True)
        status = status or benchmark.returncode
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
