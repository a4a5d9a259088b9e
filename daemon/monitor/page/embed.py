"""Writes files as the C strings that a header declares. Usage: embed.py HEADER OUTPUT INPUT..."""

import sys
from pathlib import Path


def definition(prefix: str, path: Path) -> str:
    lines = path.read_bytes().splitlines(keepends=True)
    literals = "\n".join('"' + "".join(f"\\{byte:o}" for byte in line) + '"' for line in lines)
    return f"const char {prefix}_{path.name.replace('.', '_')}[] =\n{literals};\n"


if __name__ == "__main__":
    header, output, *inputs = sys.argv[1:]
    definitions = "".join(definition(Path(header).stem, Path(name)) for name in inputs)
    Path(output).write_text(f'#include "{header}"\n{definitions}', encoding="ascii")
