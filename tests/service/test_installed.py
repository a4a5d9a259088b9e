"""What `meson install` puts in place: programs, configuration, units, manual pages and completion."""

import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
PROGRAMS = ["mrbsd", "mrbsctl", "mrbs-lab", "mrbs-bench"]


def run(*command, **options):
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True, **options)
    if result.returncode != 0:
        raise AssertionError(f"{command} gave {result.returncode}:\n{result.stdout}{result.stderr}")
    return result


class Installed(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory(prefix="mrbs-")
        cls.addClassCleanup(folder.cleanup)
        cls.root = Path(folder.name)
        cls.install()
        cls.config = cls.find("mrbsd.conf")
        cls.bin = cls.find("bin/mrbsd").parent

    @classmethod
    def install(cls):
        run("meson", "install", "-C", os.environ["BUILD_ROOT"], "--no-rebuild", "--destdir", cls.root)

    @classmethod
    def find(cls, pattern):
        (path,) = cls.root.rglob(pattern)
        return path

    def test_the_demo_cell_runs_away_from_the_checkout(self):
        settings = json.loads(run(self.bin / "mrbsd", "--check", "--json", "-c", self.config, cwd="/").stdout)
        self.assertEqual(settings["radio"]["lab"], str(self.config.parent / "labs/two-hop.conf"))
        result = run(
            *(self.bin / "mrbsd", "-c", self.config, "--frames", 200, "--set", "http.listen=off"),
            *("--set", f"control.socket={self.root}/socket", "--set", f"phy.wisdom={self.root}/wisdom"),
            *("--set", "threads.priority=0"),
            cwd="/",
        )
        self.assertIn("ms1 attached through rs1", result.stdout + result.stderr)

    def test_installing_again_keeps_an_edited_configuration(self):
        edited = self.config.read_text() + "# edited\n"
        self.config.write_text(edited)
        self.install()
        self.assertEqual(self.config.read_text(), edited)

    def units(self):
        """Copies that name the programs where they are now."""
        folder = self.root / "units"
        folder.mkdir(exist_ok=True)
        for name, copy in [("mrbsd.service", "mrbsd.service"), ("mrbsd@.service", "mrbsd@north.service")]:
            text = self.find(f"system/{name}").read_text()
            (folder / copy).write_text(re.sub(r"=(/\S+/mrbsd )", rf"={self.root}\1", text))
            yield folder / copy

    def test_systemd_finds_no_fault_in_the_units(self):
        for unit in self.units():
            self.assertNotIn("mrbsd", run("systemd-analyze", "verify", "--man=no", unit).stderr)

    def test_the_sandbox_rates_2_5_or_better(self):
        for unit in self.units():
            report = run("systemd-analyze", "security", "--offline=true", "--no-pager", unit).stdout
            self.assertLessEqual(float(re.search(r"exposure level for \S+: ([\d.]+)", report)[1]), 2.5)

    def test_the_service_has_a_user_and_a_key_file_of_its_own(self):
        (self.root / "etc").mkdir(exist_ok=True)
        result = run("systemd-sysusers", "--dry-run", f"--root={self.root}", self.find("sysusers.d/mrbs.conf"))
        self.assertIn("Creating user 'mrbs'", result.stderr)
        keys = "/" / self.config.with_name("keys").relative_to(self.root)
        self.assertIn(f"f {keys} 0600 mrbs mrbs", self.find("tmpfiles.d/mrbs.conf").read_text())

    def test_the_manual_has_every_option_and_setting(self):
        for program in PROGRAMS:
            page = self.find(f"man?/{program}.?").read_text().replace("\\-", "-")
            for option in re.findall(r"--[a-z-]+", run(self.bin / program, "--help").stdout):
                self.assertIn(option, page)
        self.assertIn(r"\-\-amap\-period 1|2\fR", self.find("mrbsctl.1").read_text())
        self.assertIn(r"harq.tproc\fR", self.find("mrbsd.conf.5").read_text().split("THE NETWORK")[1])

    def complete(self, *words):
        script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _mrbs "$1" "${@: -1}" "${@: -2:1}"; '
        script += 'echo "${COMPREPLY[@]}"'
        path = f"{self.bin}:{os.environ['PATH']}"
        completion = self.find(f"completions/{words[0]}")
        return run("bash", "-c", script, completion, *words, env={**os.environ, "PATH": path}).stdout.split()

    def test_the_shell_completes_commands_options_and_settings(self):
        self.assertEqual(self.complete("mrbsctl", "tim"), ["timing"])
        self.assertEqual(self.complete("mrbsctl", "timing", "--am"), ["--amap-period"])
        self.assertEqual(self.complete("mrbsctl", "timing", "--duplex", ""), ["tdd", "fdd"])
        self.assertEqual(self.complete("mrbsctl", "key", "a"), ["add"])
        self.assertEqual(self.complete("mrbsd", "--set", "harq.tp"), ["harq.tproc="])
        self.assertEqual(self.complete("mrbs-bench", "bl"), ["bler"])

    def test_the_package_has_the_programs_version(self):
        version = run(self.bin / "mrbsctl", "--version").stdout.split()[1]
        self.assertTrue((SOURCE / "debian/changelog").read_text().startswith(f"mrbs ({version})"))


if __name__ == "__main__":
    unittest.main()
