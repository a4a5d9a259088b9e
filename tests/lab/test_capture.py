"""tshark, with the project's dissector, reads a capture as the trace tells it."""

import shutil
import subprocess
import unittest
from collections import Counter

from labs import ROOT, LabTest, both_ways, chain, narrow

DL_ASSIGNMENT, UL_GRANT = "1", "2"
RECORD_KINDS = "map", "burst", "received", "feedback", "aggregated"
BITMAP_KEYS = "tag", "channel", "bitmap"


def busy_lab(security):
    """A tunnel to two mobiles, and a transparent group with a third: between them, every kind of IE."""
    lab = narrow(chain([25, 12]))
    lab["stations"] += [
        {"name": "ms2", "role": "mobile", "parent": "rs1", "addresses": ["10.0.0.2/24", "fd00::2/64"]},
        {"name": "m1", "role": "relay", "parent": "bs"},
        {"name": "ms3", "role": "mobile", "parent": "g"},
    ]
    lab["groups"] = [{"name": "g", "parent": "bs", "members": ["m1"], "preamble": "none"}]
    pairs = [("rs1", "ms2", 15), ("bs", "m1", 25), ("m1", "ms3", 20), ("bs", "ms3", 8)]
    lab["links"] += [{"a": a, "b": b, "snr_db": snr_db} for a, b, snr_db in pairs]
    lab["flows"] = [f for name in ("ms", "ms2", "ms3") for f in both_ways(name, rate="200 kbit/s", packet_bytes=101)]
    return {**lab, "relay": {"tunnel": True}, "security": {"mode": security}}


@unittest.skipUnless(shutil.which("tshark"), "needs tshark")
class Capture(LabTest):
    def dissect(self, *fields, only="mrbs"):
        """For each record, a list of values for each field."""
        words = ["tshark", "-n", "-X", f"lua_script:{ROOT}/tools/wireshark/mrbs.lua", "-r", self.folder / "c.pcapng"]
        words += ["-o", "udp.check_checksum:TRUE", "-o", "ip.check_checksum:TRUE", "-Y", only, "-T", "fields"]
        done = subprocess.run(words + [f"-e{field}" for field in fields], capture_output=True, text=True, check=True)
        return [[cell.split(",") if cell else [] for cell in line.split("\t")] for line in done.stdout.splitlines()]

    def assert_well_formed(self):
        faults = "!mrbs || _ws.malformed || mrbs.malformed || _ws.lua.error || _ws.expert.severity >= warning"
        self.assertEqual(self.dissect("frame.number", "_ws.expert.message", only=faults)[:5], [])

    def test_every_record_and_ie_decodes(self):
        report, trace = self.run_traced(busy_lab("authenticate"), 150, "--capture", "c.pcapng")
        self.assert_carried(report)
        self.assert_well_formed()
        records = self.dissect("mrbs.kind", "mrbs.ie.type", "mrbs.tunnel.count", "mrbs.entry.name", "udp.srcport", "mrbs.pdu.ipv6")
        kinds, ies, tunnels, names, ports, addresses = (Counter(sum(column, [])) for column in zip(*records))
        events = Counter(line["event"] for line in trace)
        self.assertEqual([kinds[k] for k in "01234"], [events[e] for e in RECORD_KINDS])
        aggregated = [[[str(line[key])] for key in BITMAP_KEYS] for line in trace if line["event"] == "aggregated"]
        self.assertGreater(len(aggregated), 10)
        self.assertEqual(self.dissect(*(f"mrbs.{key}" for key in BITMAP_KEYS), only="mrbs.kind == 4"), aggregated)
        self.assertEqual(set(ies), {str(kind) for kind in range(1, 11)})
        self.assertIn("2", tunnels)
        self.assertEqual(set(names), {"rs1", "m1", "ms", "ms2", "ms3"})
        self.assertEqual(set(ports), {str(10000 + flow) for flow in range(6)})
        self.assertEqual(set(addresses), {"fd00::2"})

    def test_maps_say_what_was_granted_and_ciphertext_stays_shut(self):
        _, trace = self.run_traced(narrow(chain([12])), 60, "--capture", "c.pcapng")
        self.assert_well_formed()
        granted = {
            (line["frame"], line["subframe"], line["tag"], line["pru"], line["prus"])
            for line in trace
            if line["event"] == "grant"
        }
        mapped = set()
        fields = ["mrbs.frame", "mrbs.subframe", "mrbs.ie.type", "mrbs.ie.tag", "mrbs.ie.pru", "mrbs.ie.prus"]
        for [frame], [subframe], kinds, tags, firsts, counts in self.dissect(*fields, only="mrbs.kind == 0"):
            for kind in kinds:
                # Feedback and code requests have only a tag, and polls only a place.
                tag = tags.pop(0) if kind in "1234" else None
                place = (firsts.pop(0), counts.pop(0)) if kind in "125" else None
                if kind in (DL_ASSIGNMENT, UL_GRANT):
                    mapped.add(tuple(map(int, (frame, subframe, tag, *place))))
        self.assertGreater(len(granted), 50)
        self.assertEqual(mapped, granted)
        self.assertEqual({bool(udp) for _, udp in self.dissect("mrbs.tag", "udp.length", only="mrbs.pdu.ciphertext")}, {False})

    def test_a_damaged_record_is_marked(self):
        self.run_lab(narrow(chain([20])), 30, "--capture", "c.pcapng")
        path = self.folder / "c.pcapng"
        path.write_bytes(path.read_bytes().replace(b"mrbs\0\0\0\0\x01", b"mrbs\0\0\0\0\x02", 1))
        self.assertEqual(self.dissect("frame.number", only="mrbs.malformed"), [[["1"]]])


if __name__ == "__main__":
    unittest.main()
