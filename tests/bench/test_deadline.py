"""mrbs-bench deadline as a command. Nothing here depends on the host's speed."""

import tempfile
import unittest
import xml.etree.ElementTree as ElementTree
from pathlib import Path

from bench_support import bench, report

DEMO = Path(__file__).parents[2] / "etc/labs/two-hop.conf"
SMALL = ["deadline", DEMO, "--frames", 12, "--priority", 0, "--set", "cell.bandwidth=5 MHz"]


class Deadline(unittest.TestCase):
    def test_the_default_load_is_full_and_decodes(self):
        figures = report("deadline", "--frames", 40, "--priority", 0)
        self.assertEqual((figures["bandwidth_mhz"], figures["attached"]), (20, 36))
        self.assertAlmostEqual(figures["subframe_us"], 617.14, places=1)
        for direction in ("dl", "ul"):
            self.assertGreater(figures[direction]["band_share"], 0.9)
            self.assertGreater(figures[direction]["full_rate_share"], 0.95)
        self.assertTrue(0.04 < figures["ul"]["first_failed_share"] < 0.2)
        self.assertGreater(figures["ul"]["packets"], 400)
        self.assertGreater(figures["cpu_share"], 0)
        self.assertLessEqual(figures["missed_in_stalls"], figures["missed"])
        self.assertEqual(figures["missed"] > 0, figures["margin_us"]["min"] < 0)
        for name in ("ul_cpu_us", "dl_cpu_us", "margin_us", "host_wakeup_us"):
            values = [figures[name][key] for key in ("min", "p50", "p99", "p999", "max")]
            self.assertEqual(values, sorted(values))

    def test_other_frames_replay(self):
        for settings in (["cell.duplex=fdd"], ["cell.bandwidth=7 MHz"], ["harq.long_tti=true", "stations.bs.ppm=3"]):
            with self.subTest(settings=settings):
                figures = report(*SMALL, *(f"--set={setting}" for setting in settings))
                self.assertGreater(figures["ul"]["decoded"], 0)

    def test_the_table_ends_with_a_verdict_and_the_plot_is_drawn(self):
        with tempfile.TemporaryDirectory() as folder:
            plot = Path(folder) / "margins.svg"
            result = bench(*SMALL, "--svg", plot, "--lead-us", 9000)
            self.assertEqual(result.returncode, 0)
            self.assertIn("Verdict: this host holds none", result.stdout.splitlines()[-1])
            self.assertIn("margin", {element.text for element in ElementTree.parse(plot).iter()})

    def test_refusals_name_the_culprit(self):
        with tempfile.NamedTemporaryFile("w", suffix=".conf") as restarting:
            restarting.write(DEMO.read_text() + 'events = ( { frame = 50; restart = "bs"; } );\n')
            restarting.flush()
            cases = [
                (["absent.conf"], "absent.conf"),
                ([DEMO, "second.conf"], "second.conf"),
                (["--set", "harq.tprok=2"], "harq.tproc"),
                (["--frames", "0"], "--frames"),
                ([restarting.name], "restarts its base station"),
            ]
            for words, culprit in cases:
                with self.subTest(words=words):
                    result = bench("deadline", *words)
                    self.assertEqual((result.returncode, result.stdout), (2, ""))
                    self.assertIn(culprit, result.stderr)


if __name__ == "__main__":
    unittest.main()
