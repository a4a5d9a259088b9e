"""What systemd sees, reloading, and a radio that fails."""

import json
import signal
import socket
import subprocess
import unittest
from pathlib import Path

from harness import MRBSD, PATIENCE_S, SMALL_LAB, DaemonTest, needs_namespaces


class ServiceTest(DaemonTest):
    def listen(self, path):
        listener = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.addCleanup(listener.close)
        listener.bind(str(path))
        listener.settimeout(PATIENCE_S)
        return listener

    def supervise(self):
        self.manager = self.listen(self.folder / "notify")
        return {"NOTIFY_SOCKET": str(self.folder / "notify"), "WATCHDOG_USEC": "2000000"}

    def hear_until(self, start):
        """All that the manager is told, up to a line that starts so."""
        lines = []
        while not any(line.startswith(start) for line in lines):
            lines += self.manager.recv(4096).decode().splitlines()
        return lines


class Notify(ServiceTest):
    def test_readiness_status_watchdog_reload_and_stop(self):
        self.write("lab.conf", SMALL_LAB)
        daemon = self.start("bs", 'radio = { lab = "lab.conf"; };', **self.supervise())
        self.assertNotIn("WATCHDOG=1", self.hear_until("READY=1"))
        self.hear_until("STATUS=running, 1 attached")
        self.hear_until("WATCHDOG=1")
        daemon.process.send_signal(signal.SIGHUP)
        self.hear_until("RELOADING=1")
        self.hear_until("READY=1")
        daemon.process.terminate()
        self.hear_until("STOPPING=1")
        daemon.finish()

    def test_a_bad_configuration_is_never_ready(self):
        self.start("bs", "harq = { tproc = 1; };", **self.supervise()).finish(status=2)
        self.assertRegex(self.hear_until("STATUS=")[0], "^STATUS=.*harq.tproc")


@needs_namespaces
class Radio(ServiceTest):
    def test_a_hung_radio_starves_the_watchdog(self):
        daemon = self.start_usrp(",hang=500", **self.supervise())
        self.assertIn("WATCHDOG=1", self.hear_until("STATUS=stalled"))
        # Each status comes a second after the last, so housekeeping is alive and still does not feed it.
        self.assertNotIn("WATCHDOG=1", self.hear_until("STATUS=stalled") + self.hear_until("STATUS=stalled"))
        self.assertIn("no frame has passed", daemon.log())
        self.manager.close()
        daemon.stop()

    def test_a_lost_device_exits_1_with_the_reason(self):
        daemon = self.start_usrp(",unplug=200", "--json")
        reason = json.loads(daemon.finish(status=1))["error"]
        self.assertIn("USRP", reason)
        self.assertIn(f"error: {reason}", daemon.log())

    def test_an_overflow_costs_subframes_but_not_the_frame(self):
        daemon = self.start_usrp(",overflow=200:50", "--json", "--frames", "100")
        counters = json.loads(daemon.finish())["counters"]
        self.assertIn(counters["engine"]["subframes_lost"], range(80, 86))
        self.assertEqual((counters["radio"]["rx_overflows"], counters["engine"]["clock_restarts"]), (1, 0))
        self.assert_usrp_silent()

    def test_says_when_tproc_cannot_cover_the_lead(self):
        daemon = self.start_usrp("", "--set", "radio.lead_us=2000")
        daemon.wait_for_log(r"Tproc 3 leaves 1851 us, .* lead takes 20\d\d us.*; set harq.tproc = [456]")


class Reload(ServiceTest):
    def test_reload_under_traffic(self):
        daemon = self.start_small_cell("--json")
        lab = 'radio = { lab = "lab.conf"; };\n'
        self.write("bs.conf", lab + 'cell = { mcs = "qpsk-1/2"; };\nharq = { tproc = 4; };\n')
        reply = daemon.ask("reload")
        self.assertEqual((reply["applied"], reply["needs_restart"]), (["cell.mcs"], ["harq.tproc"]))
        daemon.wait_for(lambda: {link["mcs"] for link in daemon.ask("links")["links"]} == {"qpsk-1/2"}, "the new MCS")

        self.write("bs.conf", lab + 'cell = { mcs = "16qam-1/2"; bandwith = 5; };\n')
        self.assertIn("bandwith", daemon.ask("reload", status=2)["errors"][0])
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_for(lambda: daemon.log().count("the old settings stay") == 2, "both refusals")
        daemon.wait_for_frames(40)

        summary = json.loads(daemon.stop())
        self.assertEqual((summary["stations"][0]["dl"]["mcs"], summary["deadlines"]["tproc"]), ("qpsk-1/2", 3))
        self.assertEqual(summary["counters"]["mac"]["entries"], 1)
        self.assert_flows_sound(summary)


def can_mount():
    return subprocess.run(["unshare", "--mount", "true"], capture_output=True, check=False).returncode == 0


@unittest.skipUnless(can_mount(), "needs a mount namespace")
class Journal(ServiceTest):
    def test_entries_are_structured(self):
        """The daemon gets a /run of its own, in which the test's socket stands where the journal's would."""
        (self.folder / "systemd/journal").mkdir(parents=True)
        journal = self.listen(self.folder / "systemd/journal/socket")
        self.write("lab.conf", SMALL_LAB)
        config = self.write("bs.conf", 'radio = { lab = "lab.conf"; }; http = { listen = "off"; };')
        stream = self.write("stream", "")
        identity = f"{stream.stat().st_dev}:{stream.stat().st_ino}"
        words = ["unshare", "--mount", "sh", "-c", 'mount --bind "$0" /run && exec "$@"', self.folder]
        with stream.open("w") as out:
            subprocess.run(
                [*words, Path(MRBSD).resolve(), "-c", config, "--frames", "60"], stdout=out, stderr=out,
                env={**self.environment, "JOURNAL_STREAM": identity}, timeout=PATIENCE_S, check=True,
            )
        entry = {}
        while entry.get("MRBS_EVENT") != "attached":
            entry = dict(line.split("=", 1) for line in journal.recv(4096).decode().splitlines())
        self.assertEqual((entry["MRBS_STATION"], entry["MRBS_PEER"], entry["PRIORITY"]), ("bs", "ms1", "6"))
        self.assertEqual(stream.read_text(), "")
