"""What a cell with and without a relay carries, and how a run repeats."""

import itertools
import os
import unittest

from labs import LabTest, both_ways, chain, group, narrow, row, station


class Throughput(LabTest):
    """At the defaults: 10 MHz, 5:3, one antenna, encrypted."""

    def assert_rates(self, lab, down_mbps, up_mbps):
        report = self.run_lab(lab, 300)
        self.assert_carried(report)
        self.assertGreaterEqual(row(report["flows"], "bs", "ms")["goodput_mbps"], down_mbps)
        self.assertGreaterEqual(row(report["flows"], "ms", "bs")["goodput_mbps"], up_mbps)

    def test_a_direct_mobile(self):
        self.assert_rates(chain([30]), 18, 11)

    def test_a_mobile_behind_a_relay(self):
        self.assert_rates(chain([30, 30]), 5, 2)

    def test_two_streams_at_20_mhz(self):
        lab = {**chain([35]), "cell": {"bandwidth": "20 MHz", "ratio": "5:3", "antennas": 2}}
        report = self.run_lab({**lab, "flows": both_ways("ms")[:1]}, 200)
        self.assert_carried(report)
        self.assertGreaterEqual(report["flows"][0]["goodput_mbps"], 70)
        self.assertEqual(row(report["links"], "bs", "ms")["streams"], 2)


class PoorLinks(LabTest):
    def test_8_db_costs_retransmissions_and_nothing_else(self):
        for snrs_db in [8], [8, 8]:
            with self.subTest(snrs_db=snrs_db):
                report = self.run_lab(chain(snrs_db), 300)
                self.assert_carried(report)
                for link in report["links"]:
                    self.assertGreater(link["retransmissions"], 0, link)

    def test_nothing_attaches_without_a_link(self):
        report = self.run_lab(narrow({**chain([30, 30]), "links": []}), 100)
        self.assertEqual([s["name"] for s in report["stations"] if s["attached"]], ["bs"])
        self.assertEqual([flow["offered"] for flow in report["flows"]], [0, 0])

    def test_a_wrong_key_keeps_only_its_holder_out(self):
        lab = narrow(chain([25]))
        lab["stations"].append({"name": "stranger", "role": "mobile", "parent": "bs", "key": "wrong"})
        lab["links"].append({"a": "bs", "b": "stranger", "snr_db": 25})
        lab["flows"] += both_ways("stranger")
        report = self.run_lab(lab, 150)
        self.assertEqual([s["name"] for s in report["stations"] if s["attached"]], ["bs", "ms"])
        self.assertEqual([flow["delivered"] > 0 for flow in report["flows"]], [True, True, False, False])
        self.assertGreater(station(report, "stranger")["counters"]["false_base_replies"], 0)


class Flows(LabTest):
    def test_rates_sizes_sharing_and_forwarding(self):
        lab = narrow(chain([25, 25]))
        lab["stations"].append({"name": "near", "role": "mobile", "parent": "bs"})
        lab["links"].append({"a": "bs", "b": "near", "snr_db": 25})
        lab["flows"] = [
            {"from": "ms", "to": "near", "rate": "200 kbit/s", "packet_bytes": 36},
            {"from": "bs", "to": "rs1", "rate": "300 kbit/s", "packet_bytes": 300},
            {"from": "bs", "to": "ms", "packet_bytes": 9000},
            {"from": "bs", "to": "ms", "packet_bytes": 200},
        ]
        report = self.run_lab(lab, 400)
        self.assert_carried(report)
        rates_mbps = [flow["goodput_mbps"] for flow in report["flows"]]
        self.assertAlmostEqual(rates_mbps[0], 0.2, delta=0.02)
        self.assertAlmostEqual(rates_mbps[1], 0.3, delta=0.02)
        self.assertAlmostEqual(rates_mbps[2] / rates_mbps[3], 1, delta=0.1)

    def test_overload_is_counted_and_keeps_its_delay_short(self):
        report = self.run_lab(narrow({**chain([25]), "flows": both_ways("ms", rate="30 Mbit/s")}), 200)
        self.assert_carried(report, lossless=False)
        for flow in report["flows"]:
            self.assertGreater(flow["dropped"], flow["delivered"])
            self.assertLess(flow["latency_ms"]["p50"], 100)


class Groups(LabTest):
    def test_each_case_carries_traffic_both_ways(self):
        cases = [("own", "bs"), ("own", "rs1"), ("parent", "bs"), ("parent", "rs1"), ("none", "bs")]
        for (preamble, parent), ack in itertools.product(cases, ["shared", "shared-nak", "dedicated"]):
            with self.subTest(preamble=preamble, parent=parent, ack=ack):
                self.assert_carried(self.run_lab(narrow(group(preamble, parent, ack)), 200))

    def test_a_member_returns_while_its_group_is_on_the_air(self):
        for preamble in "own", "parent", "none":
            with self.subTest(preamble=preamble):
                lab = narrow({**group(preamble, "bs", "shared"), "events": [{"frame": 100, "restart": "m2"}]})
                report = self.run_lab(lab, 220)
                self.assert_carried(report)
                self.assertEqual(station(report, "m2")["counters"]["entries"], 2)


class Sharing(LabTest):
    def test_a_greedy_mobile_starves_nobody_whatever_its_tproc(self):
        for tproc in "cell", 6:
            with self.subTest(tproc=tproc):
                lab = narrow(chain([28]))
                lab["stations"][1]["tproc"] = tproc
                lab["stations"].append({"name": "modest", "role": "mobile", "parent": "bs"})
                lab["links"].append({"a": "bs", "b": "modest", "snr_db": 28})
                lab["flows"] += both_ways("modest", rate="200 kbit/s", packet_bytes=200)
                report = self.run_lab(lab, 200)
                self.assert_carried(report)
                for flow in report["flows"][2:]:
                    self.assertGreater(flow["goodput_mbps"], 0.18, flow)


class Events(LabTest):
    def test_everyone_returns_after_any_restart(self):
        for name in "bs", "rs1", "ms":
            with self.subTest(restart=name):
                lab = narrow({**chain([25, 25]), "events": [{"frame": 150, "restart": name}]})
                report, trace = self.run_traced(lab, 500)
                self.assert_carried(report, lossless=False)
                self.assertGreaterEqual(station(report, "ms")["counters"]["entries"], 2)
                late = {line["flow"] for line in trace if line["event"] == "arrived" and line["frame"] > 480}
                self.assertEqual(late, {0, 1})

    def test_what_a_dead_link_holds_counts_as_dropped(self):
        lab = narrow({**chain([25]), "events": [{"frame": 95, "link": ["bs", "ms"], "snr_db": -30}]})
        report = self.run_lab(lab, 100)
        self.assert_accounted(report)
        self.assertFalse(station(report, "ms")["attached"])
        for flow in report["flows"]:
            self.assertGreater(flow["dropped"], 0)


@unittest.skipUnless(os.environ.get("MRBS_SOAK"), "set MRBS_SOAK=1: it takes a minute of CPU and 2 GB")
class Crowd(LabTest):
    def test_16_relays_serve_256_mobiles(self):
        relays = [("bs", f"rs{r}", "relay", 28) for r in range(16)]
        mobiles = [(f"rs{m % 16}", f"ms{m}", "mobile", 22) for m in range(256)]
        lab = {"stations": [{"name": "bs", "role": "base"}], "links": [], "flows": []}
        for parent, name, role, snr_db in relays + mobiles:
            lab["stations"].append({"name": name, "role": role, "parent": parent})
            lab["links"].append({"a": parent, "b": name, "snr_db": snr_db})
            if role == "mobile":
                lab["flows"] += both_ways(name, rate="4 kbit/s", packet_bytes=200)
        self.assert_carried(self.run_lab(lab, 700, "--threads", os.cpu_count()))


class Repeatability(LabTest):
    def test_the_seed_alone_decides(self):
        lab = narrow(chain([14, 14], channel="ped-b", speed_kmh=30))
        first = self.run_traced(lab, 120, "--seed", 7, "--threads", 1)
        self.assertGreater(first[0]["flows"][0]["delivered"], 0)
        self.assertTrue(first == self.run_traced(lab, 120, "--seed", 7, "--threads", 3))
        self.assertEqual(first[0], self.run_lab(lab, 120, "--seed", 7, "--threads", 2))
        self.assertNotEqual(first[0]["links"], self.run_lab(lab, 120, "--seed", 8)["links"])


if __name__ == "__main__":
    unittest.main()
