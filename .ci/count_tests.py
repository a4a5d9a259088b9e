"""Prints "N passed, N failed" from Meson's test log, counting the cases inside each test program."""

import json
import re
import sys
from collections import Counter


def count_cases(output: str) -> Counter[str]:
    """Reads the closing lines of cmocka and of unittest."""

    def total(pattern: str) -> int:
        return sum(int(number) for number in re.findall(pattern, output, re.MULTILINE))

    failed = total(r"^FAILED \(.*?\bfailures=(\d+)") + total(r"^FAILED \(.*?\berrors=(\d+)")
    skipped = total(r"^(?:OK|FAILED) \(.*?\bskipped=(\d+)")
    passed = max(0, total(r"^Ran (\d+) tests? in") - failed - skipped)
    return Counter(
        passed=passed + total(r"^\[  PASSED  \] (\d+) test"),
        failed=failed + total(r"^\[  FAILED  \] (?:\w+: )?(\d+) test"),
        skipped=skipped + total(r"^\[  SKIPPED \] (?:\w+: )?(\d+) test"),
    )


def main() -> None:
    counts: Counter[str] = Counter()
    with open(sys.argv[1], encoding="utf-8") as log:
        for test in map(json.loads, log):
            cases = count_cases(test["stdout"] + "\n" + test.get("stderr", ""))
            outcome = {"OK": "passed", "SKIP": "skipped"}.get(test["result"], "failed")
            # A program that crashes, or that has no cases of its own, counts once.
            if cases.total() == 0 or (outcome == "failed" and cases["failed"] == 0):
                cases[outcome] += 1
            counts += cases
    skipped = f", {counts['skipped']} skipped" if counts["skipped"] else ""
    print(f"{counts['passed']} passed, {counts['failed']} failed{skipped}")


if __name__ == "__main__":
    main()
