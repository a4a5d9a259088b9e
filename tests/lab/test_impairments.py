"""Two hops between radios as imperfect as B210s on their own oscillators, over fading channels."""

import os
import unittest

from labs import LabTest, both_ways, chain

B210 = {"dc_offset": 0.005, "iq_gain_db": 0.1, "iq_phase_deg": 0.5, "phase_noise_deg": 1.0, "clip_level": 1.0}


def impaired_lab():
    lab = chain([25, 20])
    for station, ppm in zip(lab["stations"], [2.0, -2.0, 1.5]):
        station |= {**B210, "ppm": ppm}
    lab["links"][0] |= {"channel": "ped-b", "speed_kmh": 3, "distance_m": 3000}
    lab["links"][1] |= {"channel": "veh-a", "speed_kmh": 60, "distance_m": 800}
    return {**lab, "flows": both_ways("ms", rate="500 kbit/s")}


class Impairments(LabTest):
    def check(self, frames):
        report = self.run_lab(impaired_lab(), frames)
        self.assert_carried(report)
        for station in report["stations"][1:]:
            self.assertLess(station["attach_ms"], 1000, station)
            self.assertEqual(station["counters"]["entries"], 1, station)
            self.assertEqual(station["counters"]["parents_lost"], 0, station)
        for flow in report["flows"]:
            self.assertGreater(flow["goodput_mbps"], 0.45, flow)

    def test_two_seconds(self):
        self.check(400)

    @unittest.skipUnless(os.environ.get("MRBS_SOAK"), "set MRBS_SOAK=1 to run a minute of air time")
    def test_a_minute(self):
        self.check(12200)


if __name__ == "__main__":
    unittest.main()
