"""On a long path, only the link that failed and those after it carry a burst again."""

import unittest

from labs import LabTest, chain, narrow, row

NAMES = ["bs", "rs1", "rs2", "rs3", "ms"]


class OneBadLink(LabTest):
    def check(self, bad, mode):
        """At 7 dB, 16QAM 2/3 needs a second transmission; at 30 dB it never does."""
        lab = chain([7 if link == bad else 30 for link in range(4)])
        report = self.run_lab(narrow({**lab, "cell": {"mcs": "16qam-2/3"}, "relay": {"harq": mode}}), 400)
        self.assert_carried(report)
        down = [row(report["links"], a, b) for a, b in zip(NAMES, NAMES[1:])]
        up = [row(report["links"], b, a) for a, b in zip(NAMES, NAMES[1:])]
        for links, before in (down, down[:bad]), (up, up[bad + 1 :]):
            resent = links[bad]["retransmissions"]
            self.assertGreater(resent, links[bad]["transmissions"] / 4, links)
            for link in before:
                self.assertLessEqual(link["retransmissions"], resent / 20, links)
            self.assertGreater(links[bad]["failures"], 0.95 * sum(link["failures"] for link in links), links)

    def test_end_to_end(self):
        for bad in range(4):
            with self.subTest(bad=bad):
                self.check(bad, "end-to-end")

    def test_hop_by_hop(self):
        for bad in range(4):
            with self.subTest(bad=bad):
                self.check(bad, "hop-by-hop")


if __name__ == "__main__":
    unittest.main()
