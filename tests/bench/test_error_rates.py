"""The vector decoder's error rates against those of floating-point max-log-MAP, and the gain of rearrangement."""

import unittest

from bench_support import report

# Block, modulation, and the Es/N0 at which the floating-point decoder loses 1 % at rate 1/2.
REFERENCES = [(1440, "qpsk", 1.3), (1440, "16qam", 6.6), (1440, "64qam", 11.0), (4800, "qpsk", 1.15)]


def bler(snr_db, *words, blocks=1500):
    result = report("bler", f"--snr={snr_db}", "--blocks", blocks, *words)
    if result["undetected"]:
        raise AssertionError("a wrong block passed as good")
    return result["bler"]


class ErrorRates(unittest.TestCase):
    def test_within_a_fifth_of_a_decibel_of_the_references(self):
        for bits, modulation, snr_db in REFERENCES:
            with self.subTest(bits=bits, modulation=modulation):
                words = ["--bits", bits, "--modulation", modulation]
                self.assertLess(bler(snr_db + 0.2, *words), 0.01)
                # Far better than the reference would mean that the noise is wrong.
                self.assertGreater(bler(snr_db - 0.2, *words, blocks=500), 0.01)

    def test_rearrangement_gains_with_two_chase_transmissions(self):
        for modulation, snr_db, gain_db in [("16qam", 2.55, 1.1), ("64qam", 5.5, 2.7)]:
            with self.subTest(modulation=modulation):
                words = ["--modulation", modulation, "--transmissions", 2, "--combining", "chase"]
                self.assertLess(bler(snr_db, *words, "--core", "on"), 0.1)
                self.assertGreater(bler(snr_db + gain_db, *words, "--core", "off"), 0.1)

    def test_incremental_redundancy_beats_chase_at_a_high_rate(self):
        for direction in ("dl", "ul"):
            with self.subTest(direction=direction):
                words = ["--rate", "5/6", "--transmissions", 2, "--direction", direction]
                self.assertLess(bler(1.5, *words, "--combining", "ir", blocks=300), 0.05)
                self.assertGreater(bler(1.5, *words, "--combining", "chase", blocks=300), 0.9)


if __name__ == "__main__":
    unittest.main()
