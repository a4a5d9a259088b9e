"""Runs mrbsd and mrbsctl as an operator would, in a folder and network namespaces of the test's own."""

import json
import os
import re
import signal
import socket
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MRBSD = os.environ.get("MRBSD", str(ROOT / "build/daemon/mrbsd"))
MRBSCTL = os.environ.get("MRBSCTL", str(ROOT / "build/tools/mrbsctl/mrbsctl"))
VIRTUAL_USRP = os.environ.get("VIRTUAL_USRP", str(ROOT / "build/tests/usrp/device/libvirtual_usrp.so"))
DEMO = ROOT / "etc/mrbsd.conf"
PATIENCE_S = 120  # only ever reached by a failing test

# One mobile with traffic both ways, in the cell that is cheapest to simulate.
SMALL_LAB = """
cell = { bandwidth = "5 MHz"; };
stations = ( { name = "bs"; role = "base"; }, { name = "ms1"; role = "mobile"; parent = "bs"; } );
links = ( { a = "bs"; b = "ms1"; snr_db = 25; } );
flows = ( { from = "bs"; to = "ms1"; rate = "1 Mbit/s"; }, { from = "ms1"; to = "bs"; rate = "300 kbit/s"; } );
"""


def can_isolate():
    return subprocess.run(["unshare", "--net", "true"], capture_output=True, check=False).returncode == 0


needs_namespaces = unittest.skipUnless(can_isolate(), "needs root, or to run under tests/usrp/isolated")
needs_tun = unittest.skipUnless(os.access("/dev/net/tun", os.R_OK | os.W_OK), "needs /dev/net/tun")


def wait_for(condition, what):
    """Returns the first true value that the condition gives."""
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        if value := condition():
            return value
        time.sleep(0.05)
    raise AssertionError(f"gave up waiting for {what}")


class Daemon:
    def __init__(self, test, name, words, prefix, environment):
        self.test, self.name = test, name
        self.socket = test.folder / f"{name}.sock"
        self.out, self.err = test.folder / f"{name}.out", test.folder / f"{name}.err"
        with self.out.open("w") as out, self.err.open("w") as err:
            self.process = subprocess.Popen(
                [*prefix, MRBSD, *words], stdout=out, stderr=err, env={**test.environment, **environment}
            )

    def log(self):
        return self.err.read_text()

    def wait_for(self, condition, what):
        def checked():
            ended = self.process.poll() is not None
            value = condition()
            self.test.assertFalse(ended and not value, f"{self.name} exited before {what}:\n{self.log()}")
            return value

        return wait_for(checked, what)

    def wait_for_log(self, pattern):
        return self.wait_for(lambda: re.search(pattern, self.log() + self.out.read_text()), pattern)

    def ask(self, *words, status=0):
        self.wait_for_log("is starting")
        return json.loads(self.test.mrbsctl(*words, "--socket", self.socket, "--json", status=status).stdout)

    def counter(self, family, name):
        return self.ask("counters")["counters"][family][name]

    def attached(self):
        return {station["name"] for station in self.ask("stations")["stations"] if station["attached"]}

    def wait_for_stations(self, *names):
        self.wait_for(lambda: self.attached() == set(names), f"{names} to be attached")

    def wait_for_frames(self, count):
        end = self.ask("status")["frames"] + count
        self.wait_for(lambda: self.ask("status")["frames"] >= end, f"{count} frames")

    def url(self):
        return self.wait_for_log(r"ive page: (\S+)").group(1)

    def finish(self, status=0):
        self.test.assertEqual(self.process.wait(PATIENCE_S), status, self.log())
        return self.out.read_text()

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.finish()

    def clean_up(self):
        """A daemon that the test left running must stop cleanly too, which is when sanitizers report."""
        try:
            if self.process.poll() is None:
                self.process.send_signal(signal.SIGCONT)
                self.stop()
        finally:
            self.process.kill()
            self.process.wait()


class Namespace:
    """A host of its own, which lasts as long as the process that holds it."""

    def __init__(self, test):
        holder = subprocess.Popen(
            ["unshare", "--net", "sh", "-c", "ip link set lo up && echo && exec cat"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        test.addCleanup(holder.communicate)
        test.assertEqual(holder.stdout.readline(), b"\n")
        self.prefix = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]

    def run(self, *words):
        return subprocess.run([*self.prefix, *words], capture_output=True, text=True, timeout=PATIENCE_S, check=False)


class DaemonTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        # A fresh namespace, as tests/usrp/isolated makes, has only a loopback interface, and that is down.
        if socket.if_nameindex() == [(1, "lo")]:
            subprocess.run(["ip", "link", "set", "lo", "up"], capture_output=True, check=False)

    def setUp(self):
        folder = tempfile.TemporaryDirectory(prefix="mrbs-", dir="/tmp")  # short, for the sockets' sake
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("NOTIFY_", "WATCHDOG_", "JOURNAL_"))}
        self.environment = {
            **inherited,
            "RUNTIME_DIRECTORY": folder.name,
            "CACHE_DIRECTORY": os.environ.get("MRBS_TEST_CACHE", folder.name),
            "TSAN_OPTIONS": os.environ.get("TSAN_OPTIONS", "") + f" suppressions={ROOT}/tests/e2e/tsan-suppressions",
            "UHD_MODULE_PATH": VIRTUAL_USRP,
            "UHD_LOG_CONSOLE_LEVEL": "fatal",
        }

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def run_program(self, program, words, status):
        done = subprocess.run(
            [program, *words], capture_output=True, text=True, env=self.environment, cwd=self.folder,
            timeout=PATIENCE_S, check=False,
        )
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def mrbsd(self, *words, status=0):
        return self.run_program(MRBSD, words, status)

    def mrbsctl(self, *words, status=0):
        return self.run_program(MRBSCTL, words, status)

    def start(self, name, config, *words, prefix=(), http="off", **environment):
        """`config` is a file, or the text of one."""
        path = config if isinstance(config, Path) else self.write(f"{name}.conf", config)
        words = ["-c", path, "--set", f"station.name={name}", "--set", f"http.listen={http}", *words]
        daemon = Daemon(self, name, words, prefix, environment)
        self.addCleanup(daemon.clean_up)
        return daemon

    def start_small_cell(self, *words, **settings):
        self.write("lab.conf", SMALL_LAB)
        daemon = self.start("bs", 'radio = { lab = "lab.conf"; };\n', *words, **settings)
        daemon.wait_for_stations("ms1")
        return daemon

    def start_usrp(self, faults="", *words, **environment):
        """A base station alone on a virtual USRP."""
        config = f"""
            cell = {{ frequency = "2.595 GHz"; bandwidth = "5 MHz"; }};
            radio = {{ driver = "uhd"; args = "type=virtual,log={self.folder}/usrp.log{faults}"; timeout_s = 600; }};
            security = {{ mode = "open"; }};
        """
        return self.start("bs", config, *words, prefix=Namespace(self).prefix, **environment)

    def assert_usrp_silent(self):
        self.assertIn("close unterminated=0 receiving=0 pins=0", (self.folder / "usrp.log").read_text())

    def assert_flows_sound(self, summary):
        self.assertTrue(summary["flows"])
        for flow in summary["flows"]:
            self.assertGreater(flow["delivered"], 0, flow)
            self.assertEqual([flow[key] for key in ("dropped", "corrupted", "duplicated", "reordered")], [0] * 4, flow)
