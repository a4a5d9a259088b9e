"""mrbsctl, the metrics and the live page, against a running cell."""

import http.client
import json
import os
import re
import shutil
import socket
import stat
import subprocess
import unittest
from urllib.parse import urlsplit

from harness import DEMO, PATIENCE_S, ROOT, DaemonTest


def fetch(daemon, path, method="GET"):
    connection = http.client.HTTPConnection(urlsplit(daemon.url()).netloc, timeout=PATIENCE_S)
    try:
        connection.request(method, path)
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


class Control(DaemonTest):
    def connect(self, daemon):
        client = socket.socket(socket.AF_UNIX)
        self.addCleanup(client.close)
        client.settimeout(PATIENCE_S)
        client.connect(str(daemon.socket))
        return client

    def test_tables_for_people(self):
        daemon = self.start_small_cell()
        daemon.wait_for_frames(40)
        self.assertEqual(stat.S_IMODE(daemon.socket.stat().st_mode), 0o660)
        for command, pattern in {
            "status": r"Station +bs \(base\), running\n.*5 MHz wide",
            "stations": r"`- ms1 +mobile +bs +\d\.\d\d +\d+\.\d .* 198\.18\.0\.2\n",
            "links": r"\nms1 +bs +\d+\.\d +\w+-\d/\d +1 +[1-9]",
            "harq": r"\ndl +[1-9][\s\S]*harq_abandoned",
            "counters": r"radio +rx_samples +[1-9]",
            "deadlines": r"\nmargin( +-?\d+){7}\n",
        }.items():
            self.assertRegex(self.mrbsctl(command).stdout, pattern)
        self.assertEqual(self.mrbsctl("log-level", "debug", "--station", "bs").stdout, "debug\n")
        self.mrbsctl("log-level", "loud", status=2)
        self.assertEqual(daemon.ask("log-level")["log_level"], "debug")
        self.assertIn("debug: asked for log-level", daemon.log())

    def test_a_second_daemon_leaves_the_socket_alone(self):
        first = self.start_small_cell()
        second = self.start("other", 'cell = { bandwidth = "5 MHz"; };', "--set", f"control.socket={first.socket}")
        second.wait_for_log("is another daemon's[\\s\\S]*is starting")
        second.stop()
        self.assertEqual(first.ask("status")["name"], "bs")

    def test_stalled_and_senseless_clients_delay_nothing(self):
        daemon = self.start_small_cell("--json", http="127.0.0.1:0")
        address = urlsplit(daemon.url())
        for _ in range(50):
            self.connect(daemon).sendall(b'{"command": ')
            client = socket.create_connection((address.hostname, address.port))
            self.addCleanup(client.close)
            client.sendall(b"GET /live.json HTTP/1.1\r\n")
        with socket.socket() as reader:
            reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
            reader.connect((address.hostname, address.port))
            reader.sendall(b"GET /live.json HTTP/1.1\r\nHost: localhost\r\n\r\n" * 400)
            for request in b"\n", b"\xff\0\n", b'{"command": "halt"}\n', b"[" * 16384:
                client = self.connect(daemon)
                client.sendall(request)
                self.assertEqual(json.loads(client.recv(4096))["status"], 2)
            daemon.wait_for_frames(100)
            self.assertEqual(fetch(daemon, "/metrics")[0], 200)
            self.assert_flows_sound(json.loads(daemon.stop()))

    def test_a_name_that_is_not_plain_is_refused(self):
        for name in "<b>x</b>", 'a"b', "a\nb", "=1+1":
            done = self.mrbsd("-c", self.write("empty.conf", ""), "--set", f"station.name={name}", status=2)
            self.assertEqual(done.stderr.count("\n"), 1, done.stderr)


class Files(DaemonTest):
    @unittest.skipUnless(shutil.which("tshark"), "needs tshark")
    def test_tshark_reads_a_capture(self):
        daemon = self.start_small_cell()
        self.assertEqual(daemon.ask("capture", "start", "c.pcapng")["path"], str(self.folder / "c.pcapng"))
        daemon.ask("capture", "start", "d.pcapng", status=1)
        daemon.wait_for_frames(40)
        daemon.ask("capture", "stop")
        self.assertIn("File exists", daemon.ask("capture", "start", "c.pcapng", status=1)["error"])

        def records(only):
            words = ["tshark", "-n", "-X", f"lua_script:{ROOT}/tools/wireshark/mrbs.lua", "-Y", only]
            done = subprocess.run([*words, "-r", self.folder / "c.pcapng"], capture_output=True, text=True, check=True)
            return done.stdout.splitlines()

        self.assertGreater(len(records("mrbs")), 40)
        self.assertEqual(records("!mrbs || _ws.malformed || mrbs.malformed || _ws.lua.error"), [])

    def test_a_recording_is_sigmf(self):
        daemon = self.start_small_cell()
        daemon.ask("record", "start", "air")
        daemon.wait_for_frames(10)
        daemon.ask("record", "stop")
        meta = json.loads((self.folder / "air.sigmf-meta").read_text())
        self.assertEqual(meta["global"]["core:sample_rate"], 5.6e6)
        self.assertGreater((self.folder / "air.sigmf-data").stat().st_size, 28000 * 4)
        self.assertIn("File exists", daemon.ask("record", "start", "air", status=1)["error"])

    def test_a_full_disk_ends_the_files_and_not_the_cell(self):
        daemon = self.start_small_cell("--json")
        subprocess.run(["prlimit", f"--pid={daemon.process.pid}", "--fsize=50000"], check=True)
        daemon.ask("capture", "start", "c.pcapng")
        daemon.ask("record", "start", "air")
        daemon.wait_for_log(r"error: .*c\.pcapng")
        daemon.wait_for_log(r"error: .*air\.sigmf")
        daemon.wait_for_frames(10)
        summary = json.loads(daemon.stop())
        self.assertEqual((summary["capture"], summary["recording"]), (None, None))
        self.assert_flows_sound(summary)


class Http(DaemonTest):
    def test_metrics_have_every_counter_and_change_nothing(self):
        daemon = self.start_small_cell(http="127.0.0.1:0")
        metrics = fetch(daemon, "/metrics")[1]
        for family, counters in daemon.ask("counters")["counters"].items():
            for name in counters:
                self.assertIn(f'\nmrbs_{family}_{name}_total{{station="bs"}} ', metrics)
        self.assertIn('mrbs_peer_attached{station="bs",peer="ms1"} 1\n', metrics)
        buckets = [int(count) for count in re.findall(r"mrbs_margin_seconds_bucket\S+ (\d+)", metrics)]
        self.assertEqual(buckets, sorted(buckets))
        self.assertGreater(buckets[-1], 0)
        self.assertEqual(fetch(daemon, "/metrics", "POST")[0], 405)
        self.assertEqual(fetch(daemon, "/../bs.conf")[0], 404)

    @unittest.skipUnless(shutil.which("promtool"), "needs promtool")
    def test_promtool_accepts_the_metrics(self):
        metrics = fetch(self.start_small_cell(http="127.0.0.1:0"), "/metrics")[1]
        done = subprocess.run(["promtool", "check", "metrics"], input=metrics, capture_output=True, text=True, check=False)
        self.assertEqual((done.returncode, done.stdout + done.stderr), (0, ""))


@unittest.skipUnless(shutil.which("chromium"), "needs chromium")
class Page(DaemonTest):
    def render(self, url):
        words = [
            "chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
            "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", f"--user-data-dir={self.folder}/chromium",
            "--enable-logging=stderr", "--window-size=1400,1000", "--virtual-time-budget=1200", "--dump-dom",
        ]
        words += ["--no-sandbox"] if os.geteuid() == 0 else []
        done = subprocess.run([*words, url], capture_output=True, text=True, timeout=PATIENCE_S, check=True)
        self.assertNotIn("CONSOLE", done.stderr)
        return done.stdout

    def test_shows_the_live_cell(self):
        daemon = self.start("bs", DEMO, "--set", "flows.rate=20Mbit/s", http="127.0.0.1:0")
        daemon.wait_for_stations("rs1", "ms1", "ms2")
        daemon.wait_for_frames(60)
        page = self.render(daemon.url())
        parts = dict(re.findall(r'<svg id="(\w+)"(.*?)</svg>', page, re.DOTALL))
        for part, patterns in {
            "tree": [">rs1<", ">ms1<", ">ms2<", r">\d+ / \d+ dB<"],
            "frame": ["DL access zone", "UL relay zone", "signal ack", r"DL burst, \w+, \w+, \d+ bytes"],
            "constellation": [r"(<circle[^>]*></circle>){50}"],
            "spectrum": [r'<polyline[^>]*points="(\S+ ){255}'],
            "throughput": ['class="trace dl"'],
            "margins": [r"\d+ near \d+ µs"],
        }.items():
            for pattern in patterns:
                self.assertRegex(parts[part], pattern, part)
        self.assertNotRegex(page, r'NaN|undefined|(src|href)="(\w+:)?//')
