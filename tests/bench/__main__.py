"""`python -m tests.bench [NAME…]` runs the modules `bench_<NAME>.py`, by default all of them."""

import importlib
import sys
from pathlib import Path

available = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
if unknown := set(sys.argv[1:]) - set(available):
    sys.exit(f"there is no benchmark {min(unknown)}; there are {', '.join(available)}")
for name in sys.argv[1:] or available:
    module = importlib.import_module(f"tests.bench.bench_{name}")
    print(f"\n## {name}: {module.__doc__.splitlines()[0]}", flush=True)
    module.main()
