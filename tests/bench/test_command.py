"""mrbs-bench as a command: its JSON, its plot and its refusals."""

import os
import tempfile
import unittest
import xml.etree.ElementTree as ElementTree

from bench_support import bench, report


class Usage(unittest.TestCase):
    def test_help_and_version(self):
        for words in ([], ["bler"], ["curves"], ["kernels"]):
            self.assertIn("Usage: mrbs-bench", bench(*words, "--help").stdout)
            self.assertRegex(bench(*words, "--version").stdout, r"^mrbs-bench \d")

    def test_bad_usage_names_the_culprit(self):
        cases = [
            ([], "command"),
            (["blur"], "blur"),
            (["bler"], "--snr"),
            (["bler", "--snr"], "--snr"),
            (["bler", "--snr", "nan"], "--snr"),
            (["bler", "--snr", "3:1"], "--snr"),
            (["bler", "--snr", "1", "--bits", "1441"], "1440"),
            (["bler", "--snr", "1", "--rate", "3/2"], "--rate"),
            (["bler", "--snr", "1", "--rate", "1/0"], "--rate"),
            (["bler", "--snr", "1", "--blocks", "0"], "--blocks"),
            (["bler", "--snr", "1", "--modulation", "256qam"], "64qam"),
            (["bler", "--snr", "1", "--simd", "mmx"], "portable"),
            (["kernels", "--fast"], "--fast"),
            (["kernels", "extra"], "extra"),
        ]
        for words, culprit in cases:
            with self.subTest(words=words):
                result = bench(*words)
                self.assertEqual((result.returncode, result.stdout), (2, ""))
                self.assertIn(culprit, result.stderr)


class Reports(unittest.TestCase):
    def test_bler_repeats_by_seed_on_any_level(self):
        words = ["bler", "--bits", "400", "--snr", "0.8", "--blocks", "200"]
        errors = report(*words)["errors"]
        self.assertTrue(0 < errors < 200)
        self.assertEqual(report(*words, "--simd", "portable")["errors"], errors)
        self.assertNotEqual({report(*words, "--seed", seed)["errors"] for seed in "234"}, {errors})

    def test_a_sweep_falls(self):
        points = report("bler", "--snr=-1:3:2", "--blocks", "100")["points"]
        self.assertEqual([point["snr_db"] for point in points], [-1, 1, 3])
        self.assertEqual((points[0]["bler"], points[2]["bler"]), (1, 0))

    def test_kernels_check_their_data_and_give_every_figure(self):
        figures = report("kernels", "--seconds", "0.001")
        for key in ("ctc_decode_mbps", "ctc_decode_one_block_mbps", "rx_chain_mbps", "tx_chain_mbps"):
            self.assertGreater(figures[key], 0)

    def test_curves_draw_every_scheme(self):
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "plot.svg")
            curves = report("curves", "--svg", path, "--bits", "96", "--blocks", "100")["curves"]
            texts = {element.text for element in ElementTree.parse(path).iter()}
            self.assertEqual(len({curve["name"] for curve in curves} & texts), 8)
            refused = bench("curves", "--svg", os.path.join(folder, "no", "plot.svg"))
            self.assertEqual(refused.returncode, 1)
            self.assertIn("plot.svg", refused.stderr)


if __name__ == "__main__":
    unittest.main()
