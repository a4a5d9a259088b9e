"""Runs the mrbs-bench that MRBS_BENCH names."""

import json
import os
import subprocess


def bench(*words):
    command = [os.environ["MRBS_BENCH"], *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def report(*words):
    result = bench(*words, "--json")
    if result.returncode != 0:
        raise AssertionError(f"exit {result.returncode}: {result.stderr}")
    return json.loads(result.stdout)
