"""Call `module.function` with a JSON list of arguments, and print its value as JSON."""

import json
import sys
from importlib import import_module

module, function = sys.argv[1].split(".")
print(json.dumps(getattr(import_module(f"benchmarks.probes.{module}"), function)(*json.loads(sys.argv[2]))))
