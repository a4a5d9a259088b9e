"""`mrbsctl doctor` on made-up hosts."""

import json

from harness import DaemonTest

LIMITS = """Limit                     Soft Limit           Hard Limit           Units
Max locked memory         %s              unlimited            bytes
Max realtime priority     %s                    99
"""
GOVERNOR = "sys/devices/system/cpu/cpu%d/cpufreq/scaling_governor"
USB = "sys/module/usbcore/parameters/usbfs_memory_mb"
IMAGES = ("usrp_b200_fw.hex", "usrp_b200_fpga.bin", "usrp_b210_fpga.bin")
HEALTHY = {
    GOVERNOR % 0: "performance\n",
    GOVERNOR % 1: "performance\n",
    "proc/self/limits": LIMITS % ("unlimited", 51),
    "proc/self/status": "Name:\tmrbsctl\nCapEff:\t0000000000000000\n",
    "proc/self/uid_map": "         0          0 4294967295\n",
    "proc/sys/net/core/rmem_max": "50000000\n",
    "proc/sys/net/core/wmem_max": "25000000\n",
    USB: "16\n",
    **{f"usr/share/uhd/images/{name}": "image" for name in IMAGES},
}


class Doctor(DaemonTest):
    def examine(self, files):
        """What is not well, by name. The wake-ups are this host's, and may be either."""
        self.environment.pop("UHD_IMAGES_DIR", None)
        self.root = self.folder / f"host{len(list(self.folder.iterdir()))}"
        self.root.mkdir()
        for name, text in files.items():
            if text is not None:
                (self.root / name).parent.mkdir(parents=True, exist_ok=True)
                (self.root / name).write_text(text)
        checks = self.run_doctor()["checks"][:-1]
        return {check["name"]: check for check in checks if check["status"] != "ok" or check["remedy"]}

    def run_doctor(self):
        return json.loads(self.mrbsctl("doctor", "--root", self.root, "--seconds", "0.01", "--json").stdout)

    def test_a_healthy_host_needs_no_remedy(self):
        self.assertEqual(self.examine(HEALTHY), {})
        self.assertEqual(self.examine({**HEALTHY, USB: "0\n"}), {})
        figures = self.run_doctor()["checks"][-1]["figures"]
        self.assertEqual(figures["wakeups"], 16)
        self.assertLessEqual(figures["p50_us"], figures["max_us"])

    def test_each_fault_has_its_own_remedy(self):
        for name, change, remedy in (
            ("governor", {GOVERNOR % 1: "powersave\n"}, "echo performance"),
            ("realtime", {"proc/self/limits": LIMITS % ("unlimited", 50)}, "rtprio 99"),
            ("memory_lock", {"proc/self/limits": LIMITS % (8388608, 99)}, "memlock unlimited"),
            ("socket_buffers", {"proc/sys/net/core/wmem_max": "212992\n"}, "rmem_max=50000000 net.core.wmem_max=25"),
            ("usb_buffers", {USB: "4\n"}, "usbfs_memory_mb"),
            ("uhd_images", {f"usr/share/uhd/images/{IMAGES[2]}": None}, "uhd_images_downloader"),
        ):
            with self.subTest(name):
                found = self.examine({**HEALTHY, **change})
                self.assertEqual({key: check["status"] for key, check in found.items()}, {name: "warning"})
                self.assertIn(remedy, found[name]["remedy"])
                text = self.mrbsctl("doctor", "--root", self.root, "--seconds", "0.01").stdout
                self.assertIn(f"Remedy: {found[name]['remedy']}\n", text)

    def test_capabilities_lift_limits_but_not_in_a_user_namespace(self):
        root = {**HEALTHY, "proc/self/limits": LIMITS % (65536, 0), "proc/self/status": "CapEff:\t000001ffffffffff\n"}
        self.assertEqual(self.examine(root), {})
        self.assertEqual(set(self.examine({**root, "proc/self/uid_map": "0 1000 1\n"})), {"realtime", "memory_lock"})

    def test_images_may_be_where_the_environment_says(self):
        self.assertIn("uhd_images", self.examine({f"opt/images/{name}": "image" for name in IMAGES}))
        self.environment["UHD_IMAGES_DIR"] = "/opt/images"
        self.assertEqual(self.run_doctor()["checks"][-2]["status"], "ok")

    def test_what_cannot_be_read_is_not_called_well(self):
        for files in {}, {name: "nonsense" for name in HEALTHY if name.startswith("proc") or name == USB}:
            statuses = [check["status"] for check in self.examine(files).values()]
            self.assertEqual(statuses, ["unknown"] * 5 + ["warning"])

    def test_bad_usage(self):
        for words in ["--seconds", "0"], ["--seconds", "nan"], ["--root", "missing"], ["--root"], ["-x"], ["now"]:
            self.assertIn(words[0], json.loads(self.mrbsctl("doctor", "--json", *words, status=2).stdout)["error"])
