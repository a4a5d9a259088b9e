"""Real IP traffic between hosts in network namespaces, with each station a daemon of its own."""

import json
import re
import subprocess

from harness import PATIENCE_S, DaemonTest, Namespace, needs_namespaces, needs_tun

RELAY_LAB = """
stations = (
  { name = "bs";  role = "base"; remote = true; },
  { name = "rs1"; role = "relay";  parent = "bs"; },
  { name = "ms1"; role = "mobile"; parent = "rs1"; remote = true; }
);
links = ( { a = "bs"; b = "rs1"; snr_db = 28; distance_m = 1500; }, { a = "rs1"; b = "ms1"; snr_db = 22; } );
"""

STAR_LAB = """
cell = { bandwidth = "5 MHz"; };
stations = (
  { name = "bs";  role = "base"; },
  { name = "ms1"; role = "mobile"; parent = "bs"; remote = true; },
  { name = "ms2"; role = "mobile"; parent = "bs"; remote = true; }
);
links = ( { a = "bs"; b = "ms1"; snr_db = 25; }, { a = "bs"; b = "ms2"; snr_db = 25; } );
"""


def net(number):
    return f'net = {{ tun = "mrbs0"; addresses = ["10.16.0.{number}/24", "fd16::{number}/64"]; }};\n'


def keys(name):
    return f'security = {{ keys = "{name}.keys"; }};\n'


class TrafficTest(DaemonTest):
    def setUp(self):
        super().setUp()
        self.air = f"ipc://{self.folder}/air"

    def make_keys(self, *names):
        for name in names:
            self.mrbsctl("key", "add", name, "--keys", "bs.keys", "--copy", f"{name}.keys")

    def start_host(self, name, config):
        host = Namespace(self)
        daemon = self.start(name, config, prefix=host.prefix)
        daemon.host = host
        daemon.wait_for_log("is starting")
        return daemon

    def assert_pings(self, daemon, address, *words):
        done = daemon.host.run("ping", "-c3", "-i0.2", f"-w{PATIENCE_S // 2}", *words, address)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        self.assertEqual(re.findall(r"icmp_seq=(\d+)", done.stdout)[:3], ["1", "2", "3"], done.stdout)
        self.assertNotRegex(done.stdout, "DUP|wrong data")

    def assert_ping_dropped(self, daemon, words, base, counter):
        before = base.counter("host", counter)
        self.assertEqual(daemon.host.run("ping", "-c1", "-W0.3", *words).returncode, 1)
        base.wait_for(lambda: base.counter("host", counter) == before + 1, counter)


@needs_namespaces
@needs_tun
class ThroughRelay(TrafficTest):
    def assert_iperf(self, client, server, address):
        words = [*server.host.prefix, "iperf3", "--server", "--one-off", "--forceflush"]
        with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as listener:
            try:
                self.assertTrue(any("listening" in line for line in listener.stdout))
                # With a small window, what has been written has all but arrived.
                done = client.host.run("iperf3", "-c", address, "--bytes", "1M", "--window", "32K", "-l8K", "--json")
            finally:
                listener.kill()
        self.assertEqual(done.returncode, 0, done.stdout)
        self.assertGreater(json.loads(done.stdout)["end"]["sum_received"]["bytes"], 900_000)

    def test_ping_and_iperf_with_the_base_station_on_uhd(self):
        self.write("lab.conf", RELAY_LAB)
        self.make_keys("rs1", "ms1")
        patience = f"timeout_s = {PATIENCE_S};"
        self.start_host("rs1", f'radio = {{ lab = "lab.conf"; listen = "{self.air}"; {patience} }};' + keys("rs1"))
        args = f"type=virtual,model=b210,air={self.air},name=bs,log={self.folder}/usrp.log"
        usrp = f'cell = {{ frequency = "2.595 GHz"; }};\nradio = {{ driver = "uhd"; args = "{args}"; {patience} }};'
        base = self.start_host("bs", usrp + keys("bs") + net(1))
        joiner = f'radio = {{ lab = "lab.conf"; connect = "{self.air}"; {patience} }};'
        mobile = self.start_host("ms1", joiner + keys("ms1") + net(2))
        base.wait_for_stations("rs1", "ms1")
        tree = [(station["name"], station["parent"]) for station in base.ask("stations")["stations"]]
        self.assertEqual(tree, [("rs1", "bs"), ("ms1", "rs1")])
        self.assertEqual([link["from"] for link in mobile.ask("links")["links"]], ["parent", "ms1"])
        self.assertIn("\nto the base station (links: 2) ", self.mrbsctl("stations", "--station", "ms1").stdout)

        for daemon, number in (base, 2), (mobile, 1):
            self.assert_pings(daemon, f"10.16.0.{number}")
            self.assert_pings(daemon, f"fd16::{number}", "-s3000")
        self.assert_iperf(base, mobile, "10.16.0.2")
        self.assert_iperf(mobile, base, "fd16::1")

        counters = base.ask("counters")["counters"]
        self.assertEqual(counters["mac"]["entries"], 2)
        for name in "tx_late", "tx_device_late", "tx_underflows", "rx_gaps":
            self.assertEqual(counters["radio"][name], 0, name)
        base.stop()
        self.assert_usrp_silent()
        self.assertEqual(base.host.run("ip", "link", "show", "mrbs0").returncode, 1)


class TwoMobiles(TrafficTest):
    def start_cell(self, second_number=3):
        self.write("lab.conf", STAR_LAB)
        self.make_keys("ms1", "ms2")
        radio = f'radio = {{ lab = "lab.conf"; %s = "{self.air}"; timeout_s = {PATIENCE_S}; }};'
        base = self.start_host("bs", radio % "listen" + keys("bs") + net(1))
        first = self.start_host("ms1", radio % "connect" + keys("ms1") + net(2))
        base.wait_for_stations("ms1")
        second = self.start_host("ms2", radio % "connect" + keys("ms2") + net(second_number))
        base.wait_for_stations("ms1", "ms2")
        return base, first, second


@needs_namespaces
@needs_tun
class Routing(TwoMobiles):
    def test_each_has_its_own_addresses_and_no_others(self):
        base, first, second = self.start_cell()
        self.assert_pings(base, "10.16.0.3")
        self.assertEqual(first.counter("host", "packets_out"), 0)
        self.assert_pings(first, "fd16::3")
        self.assertGreaterEqual(base.counter("host", "packets_forwarded"), 6)
        self.assert_ping_dropped(base, ["10.16.0.99"], base, "packets_unroutable")
        delivered = base.counter("host", "packets_out")
        for source, target in ("10.16.0.2", "10.16.0.1"), ("10.16.0.77", "10.16.0.1"), ("fd16::2", "fd16::1"):
            second.host.run("ip", "address", "add", source, "dev", "mrbs0", "nodad")
            self.assert_ping_dropped(second, ["-I", source, target], base, "packets_spoofed")
        self.assertEqual(base.counter("host", "packets_out"), delivered)
        self.assert_pings(first, "10.16.0.1")


@needs_namespaces
@needs_tun
class Refusals(TwoMobiles):
    def test_an_address_in_use_is_refused(self):
        base, first, second = self.start_cell(second_number=2)
        base.wait_for_log("ms2 is refused the address 10.16.0.2: another station holds it")
        self.assert_ping_dropped(second, ["10.16.0.1"], base, "packets_spoofed")
        self.assert_pings(first, "10.16.0.1")
        self.assertEqual(second.counter("host", "packets_out"), 0)

    def test_the_key_file_can_reserve_addresses(self):
        base, first, second = self.start_cell()
        path = self.folder / "bs.keys"
        path.write_text(re.sub(r"(ms1 \w+)", r"\1 10.16.0.2 10.16.0.3", path.read_text()))
        base.ask("reload")
        base.wait_for_log("ms1 is refused the address fd16::2: the key file lists others for this station")
        base.wait_for_log("ms2 is refused the address 10.16.0.3: the key file reserves it for another station")
        self.assert_pings(first, "10.16.0.1")
        self.assert_pings(second, "fd16::1")
        self.assert_ping_dropped(first, ["fd16::1"], base, "packets_spoofed")
        self.assert_ping_dropped(second, ["10.16.0.1"], base, "packets_spoofed")

    def test_losing_the_interface_ends_the_daemon(self):
        base = self.start_host("bs", 'cell = { bandwidth = "5 MHz"; };' + net(1))
        base.host.run("ip", "link", "delete", "mrbs0")
        base.finish(status=1)
        self.assertIn("the interface is gone", base.log())


@needs_namespaces
@needs_tun
class Keys(TwoMobiles):
    def test_keys_decide_who_stays(self):
        base, first, second = self.start_cell()
        secrets = re.findall("[0-9a-f]{32}", (self.folder / "bs.keys").read_text())
        self.mrbsctl("key", "remove", "ms2", "--keys", "bs.keys")
        base.ask("reload")
        base.wait_for_stations("ms1")
        base.wait_for_log("ms2: refused a station that has no key")
        second.wait_for_log("its parent hears it, but it is not let in")
        self.assert_ping_dropped(base, ["10.16.0.3"], base, "packets_unroutable")

        self.mrbsctl("key", "add", "ms2", "--keys", "bs.keys", "--copy", "new.keys")
        base.ask("reload")
        second.wait_for(lambda: second.counter("mac", "false_base_replies"), "the old key to fail")
        self.assertEqual(base.attached(), {"ms1"})
        (self.folder / "new.keys").replace(self.folder / "ms2.keys")
        second.ask("reload")
        base.wait_for_stations("ms1", "ms2")
        self.assert_pings(first, "10.16.0.3")
        self.assertEqual((base.counter("host", "evictions"), first.counter("mac", "parents_lost")), (1, 0))
        for daemon in second, first, base:
            shown = daemon.stop() + daemon.log()
            self.assertFalse([secret for secret in secrets if secret in shown])
