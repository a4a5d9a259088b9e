"""The shipped configuration runs a relay cell for anyone, and shows what it does."""

import json
import os
import signal
import socket
import urllib.request

from harness import DEMO, DaemonTest

# Root keeps its files but loses every capability.
UNPRIVILEGED = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
RATES = r"[1-9]\.\d\d +\w+-\d/\d +[1-9]\d* +\d+ +\d\.\d\d +\w+-\d/\d +[1-9]\d* +\d+\n"


class Demo(DaemonTest):
    def test_shows_progress_and_a_summary_on_ctrl_c(self):
        daemon = self.start("bs", DEMO, prefix=UNPRIVILEGED, http="127.0.0.1:0")
        for station, parent in ("rs1", "bs"), ("ms1", "rs1"), ("ms2", "bs"):
            daemon.wait_for_log(f"{station} attached through {parent}")
            daemon.wait_for_log(f"- {station} +{RATES}")
        daemon.wait_for_log(r"deadline margin -?\d+ us at the median")
        summary = daemon.stop(signal.SIGINT).split("Summary:")[1]
        self.assertRegex(summary, r"`- ms1 +\d\.\d\d")
        self.assertRegex(summary, r"\nbs +ms1 +\d\.\d\d +[1-9]\d* +0 +0 +0 +0 ")
        self.assertRegex(summary, r"\nmargin( +-?\d+){7}\n")
        self.assertNotIn("error", daemon.log())
        self.assertFalse(daemon.socket.exists())

    def test_a_run_is_the_same_however_many_workers_share_it(self):
        def run(workers):
            words = "--frames", "120", "--json", "--set", "radio.paced=false", "--set", f"threads.workers={workers}"
            summary = json.loads(self.start("bs", DEMO, *words, "--set", "links.snr_db=9").finish())
            self.assertEqual((summary["frames"], summary["attached"]), (120, 3))
            self.assertEqual(summary["deadlines"]["workers"], workers)
            self.assertEqual(summary["counters"]["radio"]["tx_late"], 0)
            return summary["stations"], summary["counters"]["mac"]

        self.assertEqual(run(1), run(3))
        self.assertTrue(list(self.folder.glob("fftw-wisdom")) or "MRBS_TEST_CACHE" in os.environ)

    def test_a_busy_port_does_not_stop_it(self):
        with socket.create_server(("127.0.0.1", 0)) as taken:
            daemon = self.start_small_cell(http=f"127.0.0.1:{taken.getsockname()[1]}")
            self.assertIn("trying any free port", daemon.log())
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(daemon.url()) as page:
                self.assertIn(b"Relay tree", page.read())

    def test_any_station_of_a_lab_can_be_the_daemon(self):
        for name in "rs1", "ms1":
            words = "--frames", "150", "--json", "--set", "radio.paced=false", "--set", "cell.bandwidth=5MHz"
            summary = json.loads(self.start(name, DEMO, *words, "--set", "flows.rate=400 kbit/s").finish())
            self.assertEqual(summary["state"], "attached")
            self.assert_flows_sound(summary)
