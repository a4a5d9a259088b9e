"""Options, --check and key files."""

import json
import stat

from harness import DEMO, DaemonTest

USRP = 'cell = { frequency = "2.595 GHz"; };\nradio = { driver = "uhd"; args = "type=virtual"; };\n'


class Options(DaemonTest):
    def test_help_and_version(self):
        self.assertIn("--check", self.mrbsd("--help").stdout)
        self.assertRegex(self.mrbsd("--version").stdout, r"^mrbsd \d")
        for command in "status", "log-level", "capture", "key":
            self.assertIn(f"Usage: mrbsctl {command}", self.mrbsctl(command, "--help").stdout)

    def test_bad_usage_exits_2_and_keeps_to_json(self):
        for words in ["--frames", "0"], ["--frames", "-1"], ["--frames", "1x"], ["--fast"], ["cell.conf"]:
            done = self.mrbsd("--json", *words, status=2)
            self.assertIn(words[0], done.stderr)
            self.assertIn(words[0], json.loads(done.stdout)["error"])
        for words in ["status", "now"], ["capture"], ["capture", "start"], ["links", "--wide"], ["key", "add"]:
            self.assertIn("error", json.loads(self.mrbsctl(*words, "--json", status=2).stdout))

    def test_check_prints_the_settings_in_effect(self):
        settings = json.loads(self.mrbsd("--check", "-c", DEMO, "--set", "cell.bandwidth=20MHz", "--json").stdout)
        self.assertEqual((settings["cell"]["frequency_hz"], settings["cell"]["sample_rate_hz"]), (2.595e9, 22.4e6))

    def test_check_and_start_report_the_same_errors(self):
        path = self.write("bad.conf", 'harq = { tprok = 3; };\ncell = { ratio = "9:1"; };\n')
        checked = self.mrbsd("--check", "-c", path, "--json", status=2)
        self.assertEqual(len(json.loads(checked.stdout)["errors"]), 2)
        self.assertEqual(self.mrbsd("-c", path, status=2).stderr, checked.stderr)

    def test_check_warns_of_a_flow_that_cannot_run(self):
        words = ["--check", "-c", DEMO, "--set", "radio.listen=ipc://air"]
        self.assertNotIn("will not run", self.mrbsd(*words).stderr)
        self.assertIn("bs to ms1 will not run", self.mrbsd(*words, "--set", "stations.ms1.remote=true").stderr)

    def test_no_daemon_to_ask(self):
        self.assertIn("check that mrbsd runs", self.mrbsctl("status", "--socket", "none.sock", status=1).stderr)


class Keys(DaemonTest):
    def key(self, *words, status=0):
        return self.mrbsctl("key", *words, "--keys", "keys", status=status)

    def test_a_key_goes_to_both_files_and_nowhere_else(self):
        runs = [self.key("add", "ms1", "--copy", "ms1.keys"), self.key("add", "ms2"), self.key("list", "--json")]
        path = self.write("bs.conf", USRP)
        runs += [self.mrbsd("--check", "-c", path), self.mrbsd("--check", "-c", path, "--json")]
        keys = dict(line.split() for line in (self.folder / "keys").read_text().splitlines())
        self.assertEqual((self.folder / "ms1.keys").read_text(), f"ms1 {keys['ms1']}\n")
        self.assertNotEqual(keys["ms1"], keys["ms2"])
        self.assertEqual(json.loads(runs[2].stdout), {"stations": ["ms1", "ms2"], "addresses": {"ms1": [], "ms2": []}})
        for run in runs:
            self.assertNotIn(keys["ms1"], run.stdout + run.stderr)
        for name in "keys", "ms1.keys":
            self.assertEqual(stat.S_IMODE((self.folder / name).stat().st_mode), 0o600)

    def test_edits_keep_the_rest_and_refusals_change_nothing(self):
        text = f"# roof\nrs1 {'ab' * 16}  # mast\nms1 {'cd' * 16}"
        self.write("keys", text).chmod(0o600)
        self.key("add", "rs1", status=1)
        self.key("remove", "ms2", status=1)
        self.key("add", "<b>", status=2)
        self.assertEqual((self.folder / "keys").read_text(), text)
        self.key("add", "ms2", "--copy", "missing/ms2.keys", status=1)
        self.key("remove", "ms1")
        self.assertEqual((self.folder / "keys").read_text(), f"# roof\nrs1 {'ab' * 16}  # mast\n")

    def test_an_address_is_reserved_once(self):
        self.key("add", "ms1", "10.16.0.2", "FD16::2", "--copy", "ms1.keys")
        text = (self.folder / "keys").read_text()
        self.assertEqual(text.split()[2:], ["10.16.0.2", "fd16::2"])
        self.assertEqual((self.folder / "ms1.keys").read_text().split(), text.split()[:2])
        self.assertEqual(self.key("list").stdout, "ms1 10.16.0.2 fd16::2\n")
        self.assertIn("another station has fd16::2", self.key("add", "ms2", "fd16:0::2", status=1).stderr)
        self.assertIn("no prefix length", self.key("add", "ms2", "10.16.0.3/24", status=2).stderr)
        self.assertEqual((self.folder / "keys").read_text(), text)

    def test_check_looks_at_the_key_file(self):
        base = self.write("bs.conf", USRP)
        mobile = self.write("ms.conf", USRP + 'station = { role = "mobile"; name = "ms9"; };\n')
        self.assertIn("no station can enter", self.mrbsd("--check", "-c", base).stderr)
        self.key("add", "ms1")
        self.assertIn("no key for ms9", self.mrbsd("--check", "-c", mobile, status=2).stderr)
        (self.folder / "keys").chmod(0o640)
        self.assertIn("chmod 600", self.mrbsd("--check", "-c", base, status=2).stderr)
