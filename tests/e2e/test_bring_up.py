"""The files of the bring-up guide, as they stand there, on three hosts with a virtual USRP each."""

import json
import re

from harness import MRBSCTL, PATIENCE_S, ROOT, Namespace, needs_namespaces, needs_tun
from test_traffic import TrafficTest

# The air's daemon has to be a station, so it is one that nobody hears.
CABLES = """
cell = { bandwidth = "5 MHz"; };
stations = (
  { name = "bs";  role = "base"; remote = true; },
  { name = "rs1"; role = "relay";  parent = "bs"; remote = true; ppm = 2; },
  { name = "ms1"; role = "mobile"; parent = "rs1"; remote = true; ppm = -2; },
  { name = "air"; role = "mobile"; parent = "bs"; }
);
links = ( { a = "bs"; b = "rs1"; snr_db = 30; }, { a = "rs1"; b = "ms1"; snr_db = 30; } );
"""
NAMES = "bs", "rs1", "ms1"
DELAY = "delay=40"


class Guide(TrafficTest):
    def setUp(self):
        super().setUp()
        texts = re.findall(r"```\n(# The .*?)```", (ROOT / "docs/bring-up.md").read_text(), re.DOTALL)
        self.files = {}
        for name, text in zip(NAMES, texts, strict=True):
            (self.folder / name).mkdir()
            self.files[name] = self.write(f"{name}/mrbsd.conf", text)
        for name in NAMES[1:]:
            self.mrbsctl("key", "add", name, "--keys", "bs/keys", "--copy", f"{name}/keys")

    def test_the_files_pass_the_check(self):
        for name, path in self.files.items():
            done = self.mrbsd("--check", "-c", path, "--json")
            self.assertEqual((json.loads(done.stdout)["station"]["name"], done.stderr), (name, ""))

    def bring_up(self, name):
        host = Namespace(self)
        words = ["delay", "-c", self.files[name], "--set", f"radio.args=type=virtual,{DELAY}", "--json"]
        delay = json.loads(self.run_program(host.prefix[0], [*host.prefix[1:], MRBSCTL, *words], 0).stdout)
        settings = (f"radio.args=type=virtual,air={self.air},air_timeout={PATIENCE_S},name={name},{DELAY}",
                    f"radio.delay_samples={delay['delay_samples']}", f"radio.timeout_s={PATIENCE_S}")
        daemon = self.start(name, self.files[name], *(f"--set={item}" for item in settings), prefix=host.prefix)
        daemon.host = host
        daemon.wait_for_log("is starting")
        return daemon

    @needs_namespaces
    @needs_tun
    def test_from_the_delay_to_a_ping_through_the_relay(self):
        self.write("lab.conf", CABLES)
        self.start_host("air", f'radio = {{ lab = "lab.conf"; listen = "{self.air}"; timeout_s = {PATIENCE_S}; }};')
        base, _, mobile = (self.bring_up(name) for name in NAMES)
        base.wait_for_stations("rs1", "ms1")
        self.assert_pings(mobile, "10.16.0.1")
        stations = base.ask("stations")["stations"]
        self.assertEqual([station["parent"] for station in stations], ["bs", "rs1"])
        for station in stations:
            self.assertAlmostEqual(station["advance_samples"], 0, delta=3)
