"""Recordings from mrbs-lab and mrbsd, through `mrbsctl decode` and the file radio."""

import array
import json
import os
import random

from harness import DEMO, ROOT, DaemonTest

MRBS_LAB = os.environ.get("MRBS_LAB", str(ROOT / "build/tools/mrbs-lab"))
RATE_HZ, FRAME_SAMPLES = 5_600_000, 28_000

# ms1 needs retransmissions. ms2 is near it, and hears its uplink.
LAB = """
cell = { bandwidth = "5 MHz"; mcs = "16qam-3/4"; };
stations = ( { name = "bs"; role = "base"; },
             { name = "ms1"; role = "mobile"; parent = "bs"; ppm = 4; },
             { name = "ms2"; role = "mobile"; parent = "bs"; } );
links = ( { a = "bs"; b = "ms1"; snr_db = 8; distance_m = 1500; },
          { a = "bs"; b = "ms2"; snr_db = 25; distance_m = 1500; },
          { a = "ms1"; b = "ms2"; snr_db = 10; distance_m = 1500; } );
flows = ( { from = "bs"; to = "ms1"; rate = "1 Mbit/s"; }, { from = "ms1"; to = "bs"; rate = "300 kbit/s"; } );
"""


def bursts(report, direction):
    return [event for event in report["events"] if event["event"] == "burst" and event["direction"] == direction]


class DecodeTest(DaemonTest):
    def record(self, station, *words, lab=None, frames=44):
        self.meta, self.data = self.folder / "take.sigmf-meta", self.folder / "take.sigmf-data"
        self.meta.unlink(missing_ok=True)
        self.data.unlink(missing_ok=True)
        words = [lab or self.write("lab.conf", LAB), "--frames", str(frames), "--record", f"{station}=take", *words]
        self.run_program(MRBS_LAB, [*words, "--trace", "trace"], 0)
        return [json.loads(line) for line in (self.folder / "trace").read_text().splitlines()]

    def decode(self, *words, status=0):
        return json.loads(self.mrbsctl("decode", "take", "--json", *words, status=status).stdout)

    def samples(self):
        return array.array("f", self.data.read_bytes())

    def rewrite(self, data, captures=(), **fields):
        """As another program would have recorded it, with no word of the cell's settings."""
        fields = {"datatype": "cf32_le", "sample_rate": RATE_HZ, **fields}
        self.meta.write_text(json.dumps({"global": {f"core:{k}": v for k, v in fields.items()}, "captures": captures}))
        self.data.write_bytes(bytes(data))

    def assert_hears_what_it_heard(self, station, trace, report):
        """The station's own MAC is the witness. A marginal burst may go either way."""
        heard = [line for line in trace
                 if (line["event"], line["station"], line.get("direction")) == ("received", station, "dl")]
        self.assertGreater(len(heard), 5)
        decoded = {(burst.get("tag"), burst.get("attempt")): burst["crc"] == "ok" for burst in bursts(report, "dl")}
        agreed = [line for line in heard
                  if decoded.get((line["tag"], line["attempt"])) == (line["result"] == "decoded")]
        self.assertGreaterEqual(len(agreed), 0.9 * len(heard))


class Reception(DecodeTest):
    def test_offsets_snr_maps_and_combining(self):
        trace = self.record("ms1")
        report = self.decode()
        self.assert_hears_what_it_heard("ms1", trace, report)
        self.assertEqual((report["cell"], report["losses"]), (0, 0))
        self.assertAlmostEqual(report["time_offset_us"], 1500 / 299.8, delta=0.4)
        self.assertAlmostEqual(report["cfo_hz"], -4 * 2595, delta=100)
        self.assertAlmostEqual(report["clock_ppm"], -4, delta=1)
        self.assertAlmostEqual(report["snr_db"], 8, delta=1)
        self.assertGreater(report["dl_bursts"]["combined"], 5)

        sent = [line for line in trace if line["event"] == "map"]
        self.assertAlmostEqual(report["maps"]["ok"], len(sent), delta=2)
        for event in report["events"]:
            if event["event"] == "superframe":
                self.assertEqual((event["frame"], event["crc"]), (round(event["time_ms"] / 5), "ok"))
        self.assertEqual(self.decode("--summary"), {k: v for k, v in report.items() if k != "events"})
        text = self.mrbsctl("decode", self.data).stdout
        self.assertRegex(text, r"\n +dl-assignment station=\d+ tag=\d+ attempt=1 .* modulation=16qam rate=0\.7")
        self.assertIn(f"DL bursts           {report['dl_bursts']['ok']} passed the CRC", text)

    def test_a_neighbours_uplink_in_tdd(self):
        self.record("ms2", "--set", "links.2.snr_db=9")
        report = self.decode()
        self.assertGreater(report["ul_bursts"]["combined"], 2)
        self.assertGreater(report["dl_bursts"]["repeated"], 5)

    def test_other_frames_need_no_settings(self):
        for settings in (["cell.duplex=fdd", "harq.long_tti=true"], ["cell.antennas=2", "harq.combining=chase"],
                         ["cell.bandwidth=8.75MHz", "harq.amap_period=2", "harq.core=false"]):
            with self.subTest(settings):
                trace = self.record("ms1", *(word for item in settings for word in ("--set", item)), frames=36)
                self.assert_hears_what_it_heard("ms1", trace, self.decode())

    def test_a_relay_and_its_mobile(self):
        demo = {"lab": ROOT / "etc/labs/two-hop.conf", "frames": 56}
        for station, cell in ("ms1", 1), ("rs1", 0):
            trace = self.record(station, "--set", "cell.bandwidth=5MHz", **demo)
            report = self.decode()
            self.assertEqual((report["cell"], report["losses"]), (cell, 0))
            self.assert_hears_what_it_heard(station, trace, report)
        self.assertIn("relay-map", {burst["placed_by"] for burst in bursts(report, "dl") if burst["crc"] == "ok"})

    def test_another_programs_files(self):
        self.record("ms2", frames=20)
        expected = self.decode()
        cut = 2 * 1000
        samples = self.samples()[cut:]
        spoilt = array.array("f", (x * 3000 for x in samples))
        spoilt[:4] = array.array("f", [float("nan"), float("inf"), 1e38, 0])
        quiet = array.array("h", (round(x * 30000) for x in samples))
        faint = array.array("f", (x * 1e-7 for x in samples))
        for datatype, data in ("cf32_le", spoilt), ("cf32_le", faint), ("ci16_le", quiet):
            self.rewrite(data, datatype=datatype)
            report = self.decode()
            self.assertEqual((report["maps"], report["dl_bursts"]), (expected["maps"], expected["dl_bursts"]))
            self.assertEqual(report["time_offset_samples"], expected["time_offset_samples"] - 1000 + FRAME_SAMPLES)

    def test_gaps_short_and_long(self):
        self.record("ms2")
        data, frame_bytes = self.data.read_bytes(), 8 * FRAME_SAMPLES
        for jump, losses in (4 * FRAME_SAMPLES, 0), (10**12 + 777, 1):
            resumed = {"core:sample_start": 20 * FRAME_SAMPLES, "core:global_index": 20 * FRAME_SAMPLES + jump}
            self.rewrite(data[: 20 * frame_bytes] + data[24 * frame_bytes :], [resumed])
            report = self.decode()
            self.assertEqual(report["losses"], losses)
            self.assertAlmostEqual(report["recording"]["gaps_ms"], 1000 * jump / RATE_HZ, delta=1)
            self.assertIn(40, [event["frame"] for event in report["events"] if event["event"] == "superframe"])


class Refusals(DecodeTest):
    def assert_refused(self, pattern, *words, status=1):
        self.assertRegex(self.decode(*words, status=status)["error"], pattern)
        self.assertRegex(self.mrbsctl("decode", "take", *words, status=status).stderr, pattern)

    def test_files_and_settings_that_do_not_fit(self):
        self.record("ms2", "--set", "harq.tproc=2", frames=12)
        self.assert_refused("other settings", "--set", "harq.tproc=3")
        self.assert_refused("other settings", "--set", "cell.ratio=4:4")
        self.assert_refused("5 MHz cell's, but cell.bandwidth is 10", "-c", self.write("empty.conf", ""))
        self.assert_refused("1 channels, but cell.antennas is 2", "--set", "cell.antennas=2")
        self.assert_refused("no preamble of cell 3", "--cell", "3")
        self.assert_refused("--cell", "--cell", "many", status=2)
        self.assert_refused("harq.tproc", "--set", "harq.tproc=99", status=2)
        self.assert_refused("one recording", "another", status=2)

        data = self.data.read_bytes()
        self.data.write_bytes(data[: len(data) // 16 * 8])
        self.assert_refused("truncated")
        self.rewrite(data)
        self.assert_refused("other settings")
        self.assertEqual(self.decode("-c", self.write("bs.conf", "cell={bandwidth=5;}; harq={tproc=2;};"))["cell"], 0)
        self.rewrite(data, sample_rate=6.25e6)
        self.assert_refused("6.25 Msps, which no cell has")
        self.rewrite(data, datatype="ci16_le")
        self.assert_refused("no cell")
        self.rewrite(data[:8000])
        self.assert_refused("only 0.2 ms")
        self.data.unlink()
        self.assert_refused("cannot open")

    def test_recordings_with_no_cell(self):
        self.record("bs", frames=20)
        self.assert_refused("base station receives only the uplink")
        for data in random.Random(1).randbytes(4 * 10 * FRAME_SAMPLES), bytes(4 * 10 * FRAME_SAMPLES):
            self.rewrite(data, datatype="ci16_le")
            self.assert_refused("only noise")

    def test_the_lab_checks_its_request_and_overwrites_nothing(self):
        self.record("ms1", frames=2)
        before = self.data.read_bytes()
        for request, status, cause in ("ms9=x", 2, "stations"), ("ms1", 2, "stations"), ("ms2=take", 1, "exists"):
            self.assertIn(cause, self.run_program(MRBS_LAB, ["lab.conf", "--record", request], status).stderr)
        self.assertEqual(self.data.read_bytes(), before)


class Daemons(DecodeTest):
    def test_a_running_mobiles_recording(self):
        self.write("lab.conf", LAB)
        daemon = self.start("ms2", 'radio = { lab = "lab.conf"; };')
        daemon.wait_for_log("ms2 attached")
        daemon.ask("record", "start", self.folder / "take")
        daemon.wait_for_frames(30)
        daemon.ask("record", "stop")
        report = self.decode("--summary")
        self.assertEqual((report["recording"]["format"], report["maps"]["failed"]), ("ci16", 0))
        self.assertGreater(report["dl_bursts"]["ok"], 10)
        self.assertAlmostEqual(report["snr_db"], 25, delta=1)

    def test_a_serving_relay_warns_that_it_hears_no_preamble(self):
        daemon = self.start("rs1", DEMO, "--set", "cell.bandwidth=5MHz")
        daemon.wait_for_log("rs1 attached")
        daemon.wait_for_frames(40)  # it serves once its zones exist
        self.assertIn("no preamble", daemon.ask("record", "start", self.folder / "take")["message"])
        daemon.wait_for_frames(10)
        daemon.ask("record", "stop")
        self.assertIn("cannot hear its parent's preamble", self.decode(status=1)["error"])

    def test_replay_through_the_file_radio(self):
        self.record("ms1", frames=20)
        config = """station = { role = "mobile"; }; cell = { bandwidth = "5 MHz"; };
                    security = { mode = "encrypt"; keys = "keys"; };
                    radio = { driver = "file"; file = "take"; paced = false; };"""
        self.mrbsctl("key", "add", "ms1", "--keys", "keys")
        summary = json.loads(self.start("ms1", config, "--json").finish())
        # It has read a superframe header and agrees with it, but what it sends goes nowhere.
        self.assertIn(summary["state"], ("ranging", "registering"))
        self.assertAlmostEqual(summary["radio"]["cfo_hz"], -4 * 2595, delta=100)
        self.assertEqual(summary["counters"]["radio"]["rx_samples"], self.data.stat().st_size // 8)
