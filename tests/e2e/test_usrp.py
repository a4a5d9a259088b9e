"""A whole mrbsd on the virtual USRP, through the real libuhd, among simulated stations in another daemon."""

import json

from harness import PATIENCE_S, DaemonTest, Namespace, needs_namespaces

# Both ends of each flow are simulated, so that every packet is counted, and every packet crosses the USRP.
FLOWS = """
flows = ( { from = "%(a)s"; to = "%(b)s"; rate = "400 kbit/s"; packet_bytes = 250; },
          { from = "%(b)s"; to = "%(a)s"; rate = "400 kbit/s"; packet_bytes = 250; } );
"""
PACKETS_A_MS = 0.2

# The other daemon's own station is not seeded, and might range with another's code. So it stays out of reach.
STAR = """
stations = ( { name = "bs"; role = "base"; remote = true; }, { name = "air"; role = "mobile"; parent = "bs"; },
             { name = "ms1"; role = "mobile"; parent = "bs"; }, { name = "ms2"; role = "mobile"; parent = "bs"; } );
links = ( { a = "bs"; b = "ms1"; snr_db = 25; distance_m = 900; }, { a = "bs"; b = "ms2"; snr_db = 25; } );
""" + FLOWS % {"a": "ms1", "b": "ms2"}

CHAIN = """
stations = ( { name = "bs"; role = "base"; }, { name = "rs1"; role = "relay"; parent = "bs"; remote = true; },
             { name = "ms1"; role = "mobile"; parent = "rs1"; } );
links = ( { a = "bs"; b = "rs1"; snr_db = 25; distance_m = 900; cfo_hz = 3000; },
          { a = "rs1"; b = "ms1"; snr_db = 25; } );
""" + FLOWS % {"a": "bs", "b": "ms1"}

# For the station on the USRP: the lab, its settings, and the station that the other daemon is.
PLACES = {
    "bs": (STAR, "", "air"),
    "rs1": (CHAIN, 'station = { role = "relay"; cell = 1; parent_cell = 0; };', "bs"),
}
FAULT_MS = 600  # when all have long been attached
TROUBLES = ("rx_overflows", "rx_errors", "rx_time_jumps", "rx_restarts", "tx_late", "tx_device_late",
            "tx_underflows", "tx_sequence_errors", "tx_timeouts", "tx_unlocked")


class UsrpTest(DaemonTest):
    def start_cell(self, name, device, cell, radio=""):
        lab, station, other = PLACES[name]
        shared = f'cell = {{ frequency = "2.595 GHz"; {cell} }}; security = {{ mode = "open"; }};\n'
        air = f"ipc://{self.folder}/air"
        self.write("lab.conf", lab)
        hub = f'radio = {{ lab = "lab.conf"; listen = "{air}"; timeout_s = {PATIENCE_S}; }};'
        others = self.start(other, shared + hub, "--json")
        others.wait_for_log("is starting")
        args = f"type=virtual,air={air},air_timeout={PATIENCE_S},name={name},log={self.folder}/usrp.log,{device}"
        radio = f'radio = {{ driver = "uhd"; args = "{args}"; timeout_s = {PATIENCE_S}; {radio} }};'
        return self.start(name, shared + station + radio, "--json", prefix=Namespace(self).prefix), others

    def carry(self, name, device, until_ms, cell, radio="", may_drop=False):
        """Returns the USRP's counters and the flows, having checked that nobody left and what was lost."""
        usrp, others = self.start_cell(name, device, cell, radio)
        usrp.wait_for(lambda: usrp.ask("status")["air_time_s"] * 1000 >= until_ms, "the end of the run")
        simulated = json.loads(others.stop())
        own = json.loads(usrp.stop())
        self.assert_usrp_silent()

        base = own if name == "bs" else simulated
        self.assertEqual((base["attached"], base["counters"]["mac"]["entries"]), (2, 2), base["stations"])
        self.assertNotIn("detached", usrp.log() + others.log())
        for flow in simulated["flows"]:
            self.assertEqual([flow[key] for key in ("corrupted", "duplicated", "reordered")], [0] * 3, flow)
            self.assertLessEqual(flow["skipped"], flow["dropped"], f"lost in silence: {flow}")
            self.assertLessEqual(flow["dropped"], 100 * PACKETS_A_MS if may_drop else 0, flow)
            self.assertGreater(flow["delivered"], 100 * PACKETS_A_MS, flow)
            on_the_way = flow["offered"] - flow["delivered"] - flow["dropped"]
            self.assertLessEqual(on_the_way, 80 * PACKETS_A_MS, flow)
        return own["counters"], simulated["flows"]


@needs_namespaces
class Devices(UsrpTest):
    def check(self, model, cell="", name="bs", radio=""):
        counters, _ = self.carry(name, f"model={model}", FAULT_MS, f'bandwidth = "10 MHz"; {cell}', radio)
        self.assertEqual([trouble for trouble in TROUBLES if counters["radio"][trouble]], [])

    def test_b200(self):
        self.check("b200")

    def test_b210_with_two_antennas(self):
        self.check("b210", "antennas = 2;")

    def test_b210_in_fdd(self):
        self.check("b210", 'duplex = "fdd"; ul_frequency = "2.475 GHz";')

    def test_x310(self):
        self.check("x310")

    def test_x310_as_an_fdd_relay(self):
        self.check("x310", 'duplex = "fdd"; ul_frequency = "2.475 GHz";', name="rs1")

    def test_n310(self):
        self.check("n310")

    def test_n210_in_continuous_mode(self):
        self.check("n210", radio='tx_mode = "continuous";')


@needs_namespaces
class Faults(UsrpTest):
    name, model = "bs", "b210"

    def suffer(self, fault, counter, may_drop=False):
        device = f"model={self.model}," + fault % FAULT_MS
        counters, flows = self.carry(self.name, device, FAULT_MS + 400, 'bandwidth = "5 MHz";', may_drop=may_drop)
        self.assertGreater(counters["radio"][counter], 0)
        self.assertEqual(counters["engine"]["clock_restarts"], 0)
        return flows

    def test_traffic_resumes_within_20_frames_of_an_overflow(self):
        # Packets that were on their way when it began have to wait for its end, and then for the recovery.
        for flow in self.suffer("overflow=%d:50", "rx_overflows"):
            self.assertGreater(flow["latency_ms"]["max"], 50, flow)
            self.assertLessEqual(flow["latency_ms"]["max"], 50 + 20 * 5, flow)

    def test_a_lost_packet(self):
        self.suffer("lost_packet=%d", "rx_errors")

    def test_a_malformed_packet(self):
        self.suffer("bad_packet=%d", "rx_errors")

    def test_timestamps_that_jump(self):
        self.suffer("jump=%d:7", "rx_time_jumps")

    def test_a_clock_that_is_set_back(self):
        # What the device holds goes out that much later. After whole frames, mobiles could read a stale header.
        self.suffer("set_time=%d:-17", "rx_time_jumps")

    def test_a_stalled_stream(self):
        # The gap is 100 ms, and a queue gives up packets that have waited much longer than that.
        self.suffer("stall=%d", "rx_restarts", may_drop=True)

    def test_a_late_burst(self):
        self.suffer("late=%d", "tx_device_late")

    def test_an_underflow(self):
        self.suffer("underflow=%d", "tx_underflows")

    def test_a_packet_lost_on_its_way_out(self):
        self.suffer("sequence=%d", "tx_sequence_errors")

    def test_sends_that_time_out(self):
        self.suffer("block=%d:20", "tx_timeouts")

    def test_a_lost_device_ends_the_daemon_and_not_the_others(self):
        usrp, others = self.start_cell(self.name, f"model={self.model},unplug={FAULT_MS}", 'bandwidth = "5 MHz";')
        self.assertRegex(json.loads(usrp.finish(status=1))["error"], "USRP")
        self.assertIn("attached", usrp.log())
        others.wait_for_frames(10)


class RelayFaults(Faults):
    """A relay must also keep its parent's timing, and an X310 resamples."""

    name, model = "rs1", "x310"
