"""Writes a manual page from what a program prints, so that the two cannot drift apart.

Usage: make_page.py PROGRAM NOTES OUTPUT. NOTES is roff, with a comment "generated" where the rest goes.
A page in section 5 lists the settings that `PROGRAM reference` prints; any other, the program's --help.
"""

import re
import subprocess
import sys
import time
from os import environ
from pathlib import Path

ENTRY = re.compile(r" {2,6}(\S.*?)(?: {2,}(.*))?$")
OPTION = re.compile(r"((?:-\w, )?--[\w-]+(?:, --[\w-]+)?(?: (?:[A-Z][^\sa-z]*|\S+\|\S+)(?= |$))?) *(.*)")
COMMAND = re.compile(r"^  ([a-z][\w-]*) +\S", re.MULTILINE)


def run(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def roff(text: str) -> str:
    text = text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq")
    return r"\&" + re.sub(r"`([^`]*)`", r"\\fB\1\\fR", text)


def entry(term: str, description: str) -> list[str]:
    return [".TP", rf"\fB{roff(term)}\fR"] + ([roff(description)] if description else [])


def split_help(text: str) -> tuple[list[str], list[str]]:
    """The usage lines and everything else, each as roff."""
    usage: list[str] = []
    body: list[str] = []
    for line in text.splitlines():
        item = ENTRY.match(line)
        if line.startswith("Usage:") or (not body and line.startswith(" " * len("Usage: "))):
            usage += [roff(line[len("Usage:") :].strip()), ".br"]
        elif item:
            parts = OPTION.match(line.strip()) or item
            body += entry(parts[1], parts[2] or "")
        elif line.strip():
            body.append(roff(line.strip()))
        elif body and body[-1] != ".PP":
            body.append(".PP")
    return usage[:-1], body


def command_page(program: str) -> list[str]:
    text = run(program, "--help")
    usage, body = split_help(text)
    lines = [".SH SYNOPSIS", *usage, ".SH DESCRIPTION", *body]
    commands = COMMAND.findall(text) if " COMMAND" in text.splitlines()[0] else []
    if commands:
        lines.append(".SH COMMANDS")
    for command in commands:
        usage, body = split_help(run(program, command, "--help"))
        lines += [f".SS {roff(command)}", *usage, ".PP", *body]
    return lines


def settings_page(program: str) -> list[str]:
    lines = []
    for line in run(program, "reference").splitlines():
        if line.startswith("## "):
            lines.append(".SH " + roff(line[3:].replace("`", "").upper()))
        elif line.startswith("| `"):
            name, default, allowed, meaning = line.strip("| ").split(" | ")
            lines += entry(name.strip("`"), meaning) + [".br", roff(f"Allowed: {allowed}. Default: {default}.")]
    return lines


def main() -> None:
    program, notes, output = (Path(argument).absolute() for argument in sys.argv[1:])
    section = output.suffix[1:]
    version = run(str(program), "--version").split()[1]
    date = time.strftime("%Y-%m-%d", time.gmtime(int(environ.get("SOURCE_DATE_EPOCH", time.time()))))
    opening, closing = notes.read_text(encoding="utf-8").split('.\\" generated\n')
    lines = settings_page(str(program)) if section == "5" else command_page(str(program))
    heading = f'.TH {output.stem.upper()} {section} {date} "mrbs {version}"\n.nh\n.ad l\n'
    output.write_text(heading + opening + "\n".join(lines) + "\n" + closing, encoding="utf-8")


if __name__ == "__main__":
    main()
