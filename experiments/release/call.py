"""The measured process: call `module:function` on a JSON list, and print the result as JSON."""

import json
import os
import pkgutil
import sys

from experiments.benchmark import isolation
from experiments.release import turns

if __name__ == "__main__":
    if ends := json.loads(os.environ[turns.VARIABLE]):
        isolation.BEFORE_TIMING.append(turns.join(*ends))
    function, arguments = sys.argv[1:]
    print(json.dumps(pkgutil.resolve_name(function)(*json.loads(arguments))))
