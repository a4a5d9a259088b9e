"""Writes lab files, runs mrbs-lab on them, and checks what holds for every run."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MRBS_LAB = os.environ.get("MRBS_LAB", str(ROOT / "build/tools/mrbs-lab"))
MRBSCTL = os.environ.get("MRBSCTL", str(ROOT / "build/tools/mrbsctl/mrbsctl"))


def config_text(value):
    """A Python value in libconfig's syntax: lists of groups go in (), lists of words in []."""
    if isinstance(value, dict):
        return "{ " + " ".join(f"{key} = {config_text(item)};" for key, item in value.items()) + " }"
    if isinstance(value, list):
        items = ", ".join(config_text(item) for item in value)
        return f"[{items}]" if value and isinstance(value[0], str) else f"({items})"
    return json.dumps(value)


def both_ways(name, **settings):
    return [{"from": "bs", "to": name, **settings}, {"from": name, "to": "bs", **settings}]


def chain(snrs_db, **link_settings):
    """bs, rs1, rs2, ... and ms, each hearing only its neighbours, at those SNRs."""
    names = ["bs"] + [f"rs{i}" for i in range(1, len(snrs_db))] + ["ms"]
    pairs = list(zip(names, names[1:]))
    return {
        "stations": [{"name": "bs", "role": "base"}]
        + [{"name": b, "role": "mobile" if b == "ms" else "relay", "parent": a} for a, b in pairs],
        "links": [{"a": a, "b": b, "snr_db": snr, **link_settings} for (a, b), snr in zip(pairs, snrs_db)],
        "flows": both_ways("ms"),
    }


def group(preamble, parent, ack):
    """bs and rs1, and under either a group g of m1 and m2 that serves ms."""
    lab = chain([28, 6])
    lab["stations"][-1]["parent"] = "g"
    # Without a preamble of their own, the members need their mobile to hear the parent's.
    lab["links"][1:] = [] if preamble == "own" else [{"a": parent, "b": "ms", "snr_db": 6}]
    for member in "m1", "m2":
        lab["stations"].append({"name": member, "role": "relay", "parent": parent})
        lab["links"] += [{"a": parent, "b": member, "snr_db": 25}, {"a": member, "b": "ms", "snr_db": 14}]
    lab["groups"] = [{"name": "g", "parent": parent, "members": ["m1", "m2"], "preamble": preamble, "ack": ack}]
    return lab


def narrow(lab):
    """The same lab at 5 MHz, which takes half the time to simulate."""
    return {**lab, "cell": {**lab.get("cell", {}), "bandwidth": "5 MHz"}}


def row(rows, source, destination):
    return next(row for row in rows if (row["from"], row["to"]) == (source, destination))


def station(report, name):
    return next(station for station in report["stations"] if station["name"] == name)


class LabTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def write(self, lab):
        path = self.folder / "lab.conf"
        if isinstance(lab, dict):
            lab = "".join(f"{key} = {config_text(value)};\n" for key, value in lab.items())
        path.write_text(lab)
        return path

    def command(self, *arguments, status=0):
        words = [MRBS_LAB, *map(str, arguments)]
        done = subprocess.run(words, capture_output=True, text=True, cwd=self.folder, check=False)
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def run_lab(self, lab, frames, *arguments):
        """On one thread, as tests run side by side."""
        options = ["--json", "--threads", 1, *arguments]
        return json.loads(self.command(self.write(lab), "--frames", frames, *options).stdout)

    def run_traced(self, lab, frames, *arguments):
        report = self.run_lab(lab, frames, "--trace", "trace.jsonl", *arguments)
        return report, [json.loads(line) for line in (self.folder / "trace.jsonl").read_text().splitlines()]

    def assert_accounted(self, report):
        """Every packet arrived once, intact and in order, or some station owned up to it."""
        for flow in report["flows"]:
            self.assertEqual(flow["offered"], flow["delivered"] + flow["dropped"], flow)
            self.assertEqual([flow["corrupted"], flow["duplicated"], flow["reordered"]], [0, 0, 0], flow)

    def assert_carried(self, report, lossless=True):
        self.assertEqual([s["name"] for s in report["stations"] if not s["attached"]], [])
        self.assert_accounted(report)
        for flow in report["flows"]:
            self.assertGreater(flow["delivered"], 0, flow)
            if lossless:
                self.assertEqual(flow["dropped"], 0, flow)
