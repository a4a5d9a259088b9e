"""The command line of mrbs-lab, and the forms of its report."""

import csv
import json
import os
import pty
import re
import subprocess
import unittest
from html.parser import HTMLParser

from labs import MRBS_LAB, LabTest, chain, narrow

DIRECT = narrow(chain([20]))
BASE = '{ name = "bs"; role = "base"; }'


class Refusals(LabTest):
    def assert_refused(self, arguments, *words):
        done = self.command(*arguments, status=2)
        self.assertEqual(done.stdout, "")
        for word in words:
            self.assertIn(word, done.stderr)

    def test_bad_lab_files(self):
        cases = {
            "stations = (": ["lab.conf:1"],
            "": ["stations"],
            'radio = { driver = "virtual"; };': ["a daemon's file"],
            f"stations = ({BASE});\nharq = {{ tproc = 9; }};": ["lab.conf:2", "harq.tproc", "2 to 6"],
            f"stations = ({BASE});\n\nharq = {{ tprok = 2; }};": ["lab.conf:3", "tprok", "tproc"],
            f'stations = ({BASE},\n{{ name = "m"; role = "mobile"; parent = "nobody"; }});': ["lab.conf:2", "nobody"],
            f'stations = ({BASE});\nflows = ({{ from = "bs"; to = "ghost"; }});': ["lab.conf:2", "ghost"],
            f'stations = ({BASE},\n{{ name = "=<b>"; role = "mobile"; }});': ["lab.conf:2", "name"],
            f'stations = ({BASE}, {{ name = "r1"; role = "relay"; parent = "r2"; }},'
            '{ name = "r2"; role = "relay"; parent = "r1"; });': ["r1"],
        }
        for text, words in cases.items():
            with self.subTest(text=text):
                self.assert_refused([self.write(text)], *words)
        self.assert_refused([self.write(chain([30] * 8))], "rs7", "too many hops")
        self.assert_refused(["absent.conf"], "absent.conf")

    def test_bad_options(self):
        lab = self.write(DIRECT)
        self.assert_refused([], "no lab file")
        for arguments, word in [
            (["--frames", "0"], "--frames"),
            (["--frames", "-5"], "--frames"),
            (["--frames", "10x"], "--frames"),
            (["--seed", "99999999999999999999"], "--seed"),
            (["--frames"], "needs a value"),
            (["--fast"], "--fast"),
            (["other.conf"], "one lab file"),
            (["--set", "harq.tproc=1"], "harq.tproc"),
            (["--follow", "2:0"], "no flow 2"),
            (["--follow", "1:"], "--follow"),
            (["--sweep", "seed"], "--sweep"),
            (["--sweep", "seed=1,,2"], "empty"),
            (["--sweep", "seed=1..5..0"], "FROM..TO..STEP"),
            (["--sweep", "seed=1..1e9"], "runs"),
            (["--sweep", "harq.tproc=2..7"], "harq.tproc"),
            (["--sweep", "seed=1,2", "--sweep", "seed=3"], "twice"),
            (["--sweep", "seed=1,2", "--trace", "t"], "one run"),
            (["--html", "lab.conf"], "overwrite the lab file"),
        ]:
            with self.subTest(arguments=arguments):
                self.assert_refused([lab, *arguments], word)

    def test_errors_are_json_when_asked(self):
        for arguments in [self.write("stations = ("), "--json"], ["--fast", "--json"]:
            self.assertEqual(len(json.loads(self.command(*arguments, status=2).stdout)["errors"]), 1)

    def test_an_output_that_cannot_be_written_is_a_failure(self):
        for option in "--trace", "--capture", "--html":
            for path in "absent/file", "/dev/full":
                with self.subTest(option=option, path=path):
                    done = self.command(self.write(DIRECT), "--frames", 40, option, path, status=1)
                    self.assertIn(path, done.stderr)

    def test_help_and_version(self):
        self.assertIn("--sweep", self.command("--help").stdout)
        self.assertRegex(self.command("--version").stdout, r"^mrbs-lab \d+\.\d+")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.texts = [], set(), []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attrs}

    def handle_data(self, data):
        self.texts.append(data)


class Reports(LabTest):
    def test_json_has_the_promised_keys(self):
        report = self.run_lab(DIRECT, 60)
        self.assertEqual(report["frames"], 60)
        self.assertEqual([(s["name"], s["parent"]) for s in report["stations"]], [("bs", None), ("ms", "bs")])
        self.assertEqual([(link["from"], link["to"]) for link in report["links"]], [("bs", "ms"), ("ms", "bs")])
        self.assert_carried(report)
        for flow, link in zip(report["flows"], report["links"]):
            self.assertGreater(flow["start_ms"], report["stations"][1]["attach_ms"])
            self.assertTrue(0 < flow["latency_ms"]["p50"] <= flow["latency_ms"]["p99"])
            whole_mbps = flow["delivered"] * 1200 * 8 / (300 - flow["start_ms"]) / 1000
            self.assertTrue(0.5 * whole_mbps < flow["goodput_mbps"] <= whole_mbps, flow)
            self.assertGreater(link["transmissions"], link["retransmissions"])
            self.assertAlmostEqual(link["snr_db"], 20, delta=2)

    def test_text_and_html_show_the_same_figures(self):
        delivered = str(self.run_lab(DIRECT, 60)["flows"][0]["delivered"])
        path = self.write(DIRECT).rename(self.folder / "<script>&.conf")
        done = self.command(path.name, "--frames", 60, "--html", "report.html")
        self.assertEqual(done.stderr, "")
        self.assertIn(delivered, done.stdout.split())
        page = Page((self.folder / "report.html").read_text())
        self.assertIn(delivered, page.texts)
        self.assertIn(path.name, page.texts)
        self.assertEqual(page.tags.count("svg"), 4)
        self.assertNotIn("script", page.tags)
        self.assertFalse(page.attributes & {"src", "href"})

    def test_a_sweep_gives_what_single_runs_do(self):
        sweeps = ["--sweep", "harq.combining=ir,chase", "--sweep", "links.snr_db=10..20..10"]
        done = self.command(self.write(DIRECT), "--frames", 50, "--html", "sweep.html", *sweeps)
        rows = [row for row in csv.DictReader(done.stdout.splitlines()) if row["to"] == "ms"]
        settings = [(row["harq.combining"], row["links.snr_db"]) for row in rows]
        self.assertEqual(settings, [("ir", "10"), ("ir", "20"), ("chase", "10"), ("chase", "20")])
        single = self.run_lab(DIRECT, 50, "--set", "harq.combining=chase", "--set", "links.snr_db=10")
        self.assertEqual(float(rows[2]["goodput_mbps"]), single["flows"][0]["goodput_mbps"])
        self.assertGreater(float(rows[3]["goodput_mbps"]), float(rows[2]["goodput_mbps"]))
        self.assertEqual(Page((self.folder / "sweep.html").read_text()).tags.count("svg"), 2)

    def test_a_sweep_in_json(self):
        points = self.run_lab(DIRECT, 2, "--sweep", "seed=5..4")["sweep"]
        self.assertEqual([(p["settings"], p["report"]["seed"]) for p in points], [({"seed": "5"}, 5), ({"seed": "4"}, 4)])

    def test_progress_goes_to_a_terminal(self):
        screen, terminal = pty.openpty()
        words = [MRBS_LAB, self.write(DIRECT), "--frames", "5", "--json"]
        done = subprocess.run(words, stdout=subprocess.PIPE, stderr=terminal, check=True)
        os.close(terminal)
        shown = os.read(screen, 4096).decode()
        os.close(screen)
        self.assertTrue(re.search(r"frame 1/5.* 0/1 attached", shown), shown)
        self.assertEqual(json.loads(done.stdout)["frames"], 5)


class Journeys(LabTest):
    def follow(self, flow, path, **relay):
        """The second link needs two transmissions of every burst."""
        lab = narrow({**chain([30, 7]), "cell": {"mcs": "16qam-2/3"}, "relay": relay})
        journey = self.run_lab(lab, 120, "--follow", f"{flow}:5")["journey"]
        steps = [(line["station"], line["event"], line.get("result")) for line in journey]
        remaining = iter(steps)
        for step in path:
            self.assertIn(step, remaining, steps)
        self.assertEqual({(line["flow"], line["packet"]) for line in journey if "flow" in line}, {(flow, 5)})

    DOWN = [
        ("bs", "packet", None),
        ("bs", "burst", None),
        ("rs1", "received", "decoded"),
        ("rs1", "burst", None),
        ("ms", "received", "failed"),
        ("ms", "feedback", "nak"),
        ("rs1", "burst", None),
        ("ms", "received", "decoded"),
        ("ms", "arrived", None),
    ]

    def test_down(self):
        self.follow(0, self.DOWN)

    def test_down_through_a_tunnel(self):
        self.follow(0, self.DOWN, tunnel=True)

    def test_up(self):
        first_link = [("ms", "burst", None), ("rs1", "received", "failed"), ("ms", "burst", None)]
        second_link = [("rs1", "burst", None), ("bs", "received", "decoded"), ("bs", "arrived", None)]
        self.follow(1, [("rs1", "grant", None), *first_link, *second_link])


if __name__ == "__main__":
    unittest.main()
