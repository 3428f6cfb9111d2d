"""The measured process: call `module:function` on a JSON list, and print the result as JSON."""

import json
import pkgutil
import sys

if __name__ == "__main__":
    function, arguments = sys.argv[1:]
    print(json.dumps(pkgutil.resolve_name(function)(*json.loads(arguments))))
