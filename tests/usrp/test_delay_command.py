"""`mrbsctl delay` on a virtual USRP that is cabled to itself."""

import json
import os
import subprocess
import tempfile
import unittest

CONFIG = """
cell = { frequency = "2.595 GHz"; };
security = { mode = "open"; };
radio = { driver = "uhd"; args = "type=virtual,model=x310,delay=50"; delay_samples = 7; };
"""


class DelayTest(unittest.TestCase):
    def delay(self, *options: str) -> subprocess.CompletedProcess[str]:
        with tempfile.NamedTemporaryFile("w", suffix=".conf") as config:
            config.write(CONFIG)
            config.flush()
            command = [os.environ["MRBSCTL"], "delay", "-c", config.name, *options]
            return subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)

    def test_it_gives_the_whole_setting_whatever_is_set_now(self) -> None:
        report = json.loads(self.delay("--json").stdout)
        self.assertAlmostEqual(report["measured"], 50 * 11.2 / 12.5, delta=0.05)
        self.assertEqual(report["delay_samples"], 45)
        self.assertIn("radio.delay_samples = 45;", self.delay().stdout)

    def test_failures_have_their_status_and_remedy(self) -> None:
        for setting, status, words in [
            ("radio.driver=virtual", 2, "radio.driver"),
            ("radio.gain=1", 2, "radio.gain"),
            ("radio.args=type=virtual,unplug=1", 1, "lost the USRP"),
        ]:
            with self.subTest(setting):
                result = self.delay("--json", "--set", setting)
                self.assertEqual(result.returncode, status)
                self.assertIn(words, json.loads(result.stdout)["error"])


if __name__ == "__main__":
    unittest.main()
