"""mrbsctl's frame, and the subcommands that need no daemon: timing and reference."""

import json
import os
import subprocess
import unittest
from pathlib import Path
from xml.etree import ElementTree

DOCS = Path(__file__).resolve().parents[2] / "docs"


def mrbsctl(arguments, stdout=subprocess.PIPE):
    command = [os.environ["MRBSCTL"], *arguments.split()]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True, check=False)


def timing(arguments):
    return json.loads(mrbsctl(f"timing {arguments} --json").stdout)


class Timing(unittest.TestCase):
    def test_rows_have_the_names_that_scripts_rely_on(self):
        tables = timing("--duplex tdd --ratio 5:3 --tproc 3")
        self.assertEqual(tables["dl"][4], {"amap": 4, "data": 4, "feedback": 2, "feedback_frame": 1})
        self.assertEqual(
            tables["ul"][4], {"amap": 4, "data": 2, "data_frame": 1, "feedback_frame": 2, "retx_frame": 3}
        )

    def test_fdd_counts_all_subframes_from_the_frames_start(self):
        tables = timing("--duplex fdd --bandwidth 8.75 --tproc 2")
        self.assertEqual([row["feedback"] for row in tables["dl"]], [4, 5, 6, 0, 1, 2, 3])
        self.assertEqual([row["data_frame"] for row in tables["ul"]], [0, 0, 0, 1, 1, 1, 1])

    def test_legacy_subframes_keep_their_numbers(self):
        self.assertEqual([row["amap"] for row in timing("--ratio 5:3 --legacy 2")["dl"]], [2, 3, 4])

    def test_the_ratio_implies_the_frame(self):
        self.assertEqual([timing(f"--ratio {ratio}")["subframes"] for ratio in ["3:3", "5:2", "2:6"]], [6, 7, 8])

    def test_a_table_brings_its_own_tproc_and_period(self):
        tables = timing("--ratio 4:4 --timing table")
        self.assertEqual((tables["tproc"], tables["amap_period"]), (2, 2))
        self.assertEqual({row["retx_frame"] - row["data_frame"] for row in tables["ul"]}, {2})

    def test_what_cannot_work_is_refused_with_the_reason(self):
        for arguments, reason in [
            ("--timing table --tproc 3", "need Tproc 2"),
            ("--timing table --duplex fdd", "TDD frames only"),
            ("--ratio 7:1", "use 6:2, 5:3"),
            ("--ratio 5:3 --bandwidth 7", "use 4:2 or 3:3"),
            ("--duplex fdd --legacy 1", "need TDD"),
            ("--tproc 7", "use 2 to 6"),
            ("--tprok 2", "--tprok is not an option"),
            ("--svg", "give one"),
        ]:
            with self.subTest(arguments):
                result = mrbsctl(f"timing --json {arguments}")
                self.assertEqual(result.returncode, 2)
                self.assertIn(reason, result.stderr)
                self.assertIn(reason, json.loads(result.stdout)["errors"][0])

    def test_the_diagram_puts_each_step_in_its_subframe(self):
        svg = ElementTree.fromstring(mrbsctl("timing --tproc 3 --svg").stdout)
        columns = [int(item.get("x")) for item in svg if item.get("class") in ("dl", "ul")]
        boxes = [int(item.get("x")) for item in svg if item.get("class") == "feedback"][1:]  # less the legend
        subframes = [sum(left <= x for left in columns) - 1 for x in boxes]
        self.assertEqual(subframes, [5, 5, 6, 7, 15] + [16, 9, 10, 11, 20])


class Docs(unittest.TestCase):
    def test_the_reference_page_is_current(self):
        self.assertEqual(
            (DOCS / "settings.md").read_text(), mrbsctl("reference").stdout, "run: mrbsctl reference > docs/settings.md"
        )

    def test_the_timing_page_shows_what_the_command_prints(self):
        self.assertIn(mrbsctl("timing --ratio 5:3 --tproc 3").stdout, (DOCS / "harq-timing.md").read_text())
        self.assertEqual(mrbsctl("timing --ratio 5:3 --tproc 3 --svg").stdout, (DOCS / "harq-timing.svg").read_text())


class Frame(unittest.TestCase):
    def test_every_command_has_help_and_a_version(self):
        commands = [line.split()[0] for line in mrbsctl("--help").stdout.splitlines() if line.startswith("  ")]
        self.assertIn("timing", commands)
        for command in commands:
            self.assertRegex(mrbsctl(f"{command} --help").stdout, f"^Usage: mrbsctl {command}")
            self.assertRegex(mrbsctl(f"{command} --version").stdout, r"^mrbsctl \d")

    def test_options_may_come_first(self):
        self.assertEqual(json.loads(mrbsctl("--json timing").stdout), timing(""))

    def test_an_unknown_command_gets_the_nearest(self):
        result = mrbsctl("timming")
        self.assertEqual((result.returncode, mrbsctl("").returncode), (2, 2))
        self.assertIn("the nearest is timing", result.stderr)

    def test_output_that_cannot_be_written_is_a_failure(self):
        with open("/dev/full", "w") as full:
            self.assertEqual(mrbsctl("timing", stdout=full).returncode, 1)


if __name__ == "__main__":
    unittest.main()
