"""Grants, bursts, feedback and retransmissions in a trace lie where `mrbsctl timing` puts them."""

import itertools
import json
import subprocess
import unittest
from collections import Counter, defaultdict
from typing import NamedTuple

from labs import MRBSCTL, LabTest, chain

EIGHT_SUBFRAMES = ["6:2", "5:3", "4:4", "3:5", "2:6"]
RATIOS = {5: EIGHT_SUBFRAMES, 7: ["4:2", "3:3"], 8.75: ["5:2", "4:3", "3:4"], 10: EIGHT_SUBFRAMES, 20: EIGHT_SUBFRAMES}
SUBFRAMES = {5: 8, 7: 6, 8.75: 7, 10: 8, 20: 8}


class Case(NamedTuple):
    mhz: float
    ratio: str  # or "fdd"
    period: int = 1
    long_tti: bool = False
    tproc: int = 3
    legacy: int = 0
    table: bool = False


def table_case(mhz, ratio):
    return Case(mhz, ratio, period=1 if ratio == "2:6" else 2, tproc=2, table=True)


def lab_for(case):
    """At 7 dB, 16QAM 2/3 needs a second transmission for every burst."""
    cell = {"bandwidth": f"{case.mhz} MHz", "mcs": "16qam-2/3"}
    if case.ratio == "fdd":
        cell |= {"duplex": "fdd", "frequency": "2.655 GHz", "ul_frequency": "2.535 GHz"}
    else:
        cell |= {"ratio": case.ratio, "legacy_subframes": case.legacy}
    harq = {
        "timing": "table" if case.table else "formula",
        "tproc": case.tproc,
        "amap_period": case.period,
        "long_tti": case.long_tti,
    }
    return {**chain([7]), "cell": cell, "harq": harq}


def tables_for(case):
    words = [MRBSCTL, "timing", "--json", "--bandwidth", case.mhz, "--tproc", case.tproc]
    words += ["--amap-period", case.period] + ["--long-tti"] * case.long_tti + ["--timing", "table"] * case.table
    words += ["--duplex", "fdd"] if case.ratio == "fdd" else ["--ratio", case.ratio, "--legacy", case.legacy]
    return json.loads(subprocess.run(list(map(str, words)), capture_output=True, check=True).stdout)


class TimingTest(LabTest):
    """Times are subframes since the start, and a round is one transmission of one burst."""

    def check(self, case):
        with self.subTest(case=case):
            self.subframes = SUBFRAMES[case.mhz]
            self.first_ul = 0 if case.ratio == "fdd" else int(case.ratio[0])
            self.tproc = case.tproc
            self.tables = tables_for(case)
            report, trace = self.run_traced(lab_for(case), 90)
            self.assert_carried(report)
            self.seen = Counter()
            for (direction, _), events in self.by_burst(trace).items():
                (self.check_downlink if direction == "dl" else self.check_uplink)(events)
            for kind in "dl", "dl feedback", "dl again", "ul", "ul feedback", "ul again":
                self.assertGreater(self.seen[kind], 5, kind)

    def by_burst(self, trace):
        """For each burst between attaching and the end of the traffic, the times of each kind of event."""
        bursts = defaultdict(lambda: defaultdict(list))
        for line in trace:
            if line["event"] in ("grant", "burst", "feedback"):
                time = line["frame"] * self.subframes + line["subframe"]
                bursts[line["direction"], line["tag"]][line["event"]].append(time)
        attached = max(line["frame"] for line in trace if line["event"] == "attached")
        return {
            key: events
            for key, events in bursts.items()
            if events["grant"] and attached < events["grant"][0] // self.subframes < 80
        }

    def frame_of(self, time):
        return time - time % self.subframes

    def check_downlink(self, events):
        self.assertEqual(len(events["grant"]), len(events["burst"]), events)
        due = []
        for grant, burst in zip(events["grant"], events["burst"]):
            frame = self.frame_of(grant)
            rows = [r for r in self.tables["dl"] if (frame + r["amap"], frame + r["data"]) == (grant, burst)]
            self.assertEqual(len(rows), 1, f"no DL row has {events}")
            if due:
                self.assertGreater(grant, due[-1] + self.tproc, events)
                self.seen["dl again"] += 1
            due.append(frame + rows[0]["feedback_frame"] * self.subframes + self.first_ul + rows[0]["feedback"])
            self.seen["dl"] += 1
        # A mobile that missed a map sends no feedback, so there may be fewer.
        self.assertLessEqual(set(events["feedback"]), set(due), events)
        self.seen["dl feedback"] += len(events["feedback"])

    def uplink_rounds(self, grant):
        """For each row of that A-MAP, when the burst, its feedback and its retransmission are due."""
        frame = self.frame_of(grant)
        return [
            (
                frame + r["data_frame"] * self.subframes + self.first_ul + r["data"],
                frame + r["feedback_frame"] * self.subframes + r["amap"],
                frame + r["retx_frame"] * self.subframes + self.first_ul + r["data"],
            )
            for r in self.tables["ul"]
            if frame + r["amap"] == grant
        ]

    def check_uplink(self, events):
        self.assertTrue(all(self.uplink_rounds(grant) for grant in events["grant"]), f"no UL row has {events}")
        if not events["burst"]:
            return  # the mobile missed the map
        # Feedback orders the next round just as a grant in its place would.
        orders = sorted(set(events["grant"] + events["feedback"]))
        again = None
        for burst in events["burst"]:
            rounds = [(order, r) for order in orders for r in self.uplink_rounds(order) if r[0] == burst]
            self.assertEqual(len(rounds), 1, f"nothing ordered the burst at {burst} of {events}")
            order, (_, feedback, retransmission) = rounds[0]
            if order not in events["grant"]:
                self.assertEqual(burst, again, events)
                self.seen["ul again"] += 1
            self.assertIn(feedback, orders, f"the burst at {burst} of {events} got no answer")
            self.seen["ul feedback"] += feedback in events["feedback"]
            self.seen["ul"] += 1
            again = retransmission


class Sample(TimingTest):
    """Each value of each setting at least once."""

    def test_tdd(self):
        self.check(Case(5, "5:3"))
        self.check(Case(5, "3:5", period=2, tproc=2))
        self.check(Case(7, "4:2", long_tti=True))
        self.check(Case(5, "5:3", legacy=2, tproc=6))

    def test_fdd(self):
        self.check(Case(8.75, "fdd", period=2))
        self.check(Case(5, "fdd", long_tti=True))

    def test_tables(self):
        self.check(table_case(5, "4:4"))
        self.check(table_case(5, "2:6"))


class Everything(TimingTest):
    def test_formulas(self):
        for mhz, period, long_tti in itertools.product(RATIOS, [1, 2], [False, True]):
            for ratio in RATIOS[mhz] + ["fdd"]:
                self.check(Case(mhz, ratio, period, long_tti))

    def test_tables(self):
        for mhz, ratio in itertools.product([5, 10, 20], EIGHT_SUBFRAMES):
            self.check(table_case(mhz, ratio))

    def test_tproc(self):
        for tproc, ratio in itertools.product([2, 4, 5, 6], ["6:2", "5:3", "2:6", "fdd"]):
            self.check(Case(5, ratio, tproc=tproc))

    def test_legacy(self):
        for legacy, period in itertools.product([1, 2, 3], [1, 2]):
            self.check(Case(10, "5:3", period, legacy=legacy))


if __name__ == "__main__":
    unittest.main()
