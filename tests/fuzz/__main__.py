"""Fuzzes the parsers with atheris: `python -m tests.fuzz [--seconds N] [--seed N]`.

It builds a kernel that reports its coverage and checks every overflow, so the fuzzer is guided by
the Rust and the Python alike. It needs Linux, cargo and `pip install atheris`.
"""

import argparse
import importlib.util
import os
import subprocess
import sys
from pathlib import Path

CRATE = Path(__file__).parents[2] / "core" / "kernel"
WORK = CRATE / "target" / "fuzz"

_COVERAGE = ("level=3", "inline-8bit-counters", "pc-table", "trace-compares")


def build_kernel():
    checks = {"LTO": "off", "OVERFLOW_CHECKS": "true", "DEBUG_ASSERTIONS": "true"}
    profile = {f"CARGO_PROFILE_RELEASE_{name}": value for name, value in checks.items()}
    flags = ["-Cpasses=sancov-module", *(f"-Cllvm-args=-sanitizer-coverage-{c}" for c in _COVERAGE)]
    command = ["cargo", "rustc", "--quiet", "--release", "--target-dir", WORK, "--", *flags]
    environment = os.environ | profile | {"PYO3_PYTHON": sys.executable}
    subprocess.run(command, cwd=CRATE, env=environment, check=True)


def fuzz(seconds, seed):
    import atheris

    name, library = "congruo._kernel", WORK / "release" / "lib_kernel.so"
    spec = importlib.util.spec_from_file_location(name, library)
    sys.modules[name] = kernel = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(kernel)
    with atheris.instrument_imports(include=["congruo", "congruo_schemas"]):
        from tests.fuzz import agreement, seeds
    assert agreement.native.kernel is kernel

    corpus, dictionary = WORK / "corpus", WORK / "tokens"
    corpus.mkdir(exist_ok=True)
    for index, value in enumerate(seeds.VALUES):
        (corpus / f"seed-{index}").write_bytes(value)
    dictionary.write_text("".join(f'"\\x{t.hex(" ")}"\n'.replace(" ", "\\x") for t in seeds.TOKENS))
    flags = {"max_total_time": seconds, "seed": seed, "dict": dictionary, "max_len": 2048}
    flags |= {"artifact_prefix": f"{WORK}/", "print_final_stats": 1, "timeout": 60}
    arguments = [sys.argv[0], str(corpus), *(f"-{name}={value}" for name, value in flags.items())]
    atheris.Setup(arguments, agreement.check)
    atheris.Fuzz()


parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
parser.add_argument("--seconds", type=int, default=300)
parser.add_argument("--seed", type=int, default=1)
options = parser.parse_args()

# The kernel's calls into libFuzzer can be resolved only if that is loaded before all else.
runtime = Path(importlib.util.find_spec("atheris").origin).parents[1] / "ubsan_with_fuzzer.so"
if os.environ.get("LD_PRELOAD") == str(runtime):
    fuzz(options.seconds, options.seed)
else:
    build_kernel()
    os.execve(sys.executable, sys.orig_argv, os.environ | {"LD_PRELOAD": str(runtime)})
