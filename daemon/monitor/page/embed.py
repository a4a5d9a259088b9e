"""Writes files as the C strings that page.h declares. Usage: embed.py OUTPUT INPUT..."""

import sys
from pathlib import Path


def definition(path: Path) -> str:
    lines = path.read_bytes().splitlines(keepends=True)
    literals = "\n".join('"' + "".join(f"\\{byte:o}" for byte in line) + '"' for line in lines)
    return f"const char page_{path.name.replace('.', '_')}[] =\n{literals};\n"


if __name__ == "__main__":
    definitions = "".join(definition(Path(name)) for name in sys.argv[2:])
    Path(sys.argv[1]).write_text('#include "daemon/monitor/page/page.h"\n' + definitions, encoding="ascii")
