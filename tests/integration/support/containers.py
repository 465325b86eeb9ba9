"""Runs docker-compose.yml with no Docker engine and no image to pull.

debootstrap makes the base images. podman stands in for the engine, with all of its state in one
folder, inside a network namespace that has no route out: the published ports exist only there.
"""

import concurrent.futures
import contextlib
import ctypes
import json
import os
import re
import subprocess

from support.programs import ROOT, SLOW_S, require, run, wait_until

CLONE_NEWNET, CLONE_NEWNS = 0x40000000, 0x20000


def make_root_filesystems(folder):
    """Debian with the build packages, and with only those that the Dockerfile names itself.
    Yields the name of each when `folder` holds it."""
    listed = (ROOT / "packaging" / "packages.txt").read_text()
    build = " ".join(re.findall(r"^build (.*)", listed, re.MULTILINE)).split()
    dockerfile = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
    runtime = " ".join(re.findall(r"/opt/mclab/need\.bash (.*)", dockerfile)).split()
    run(require("debootstrap"), "--variant=minbase", f"--include={','.join(build + runtime)}",
        "bookworm", folder, timeout=SLOW_S)
    run("chroot", folder, "apt-get", "clean")
    yield "build"
    everything = run("chroot", folder, "apt-mark", "showmanual").split()
    run("chroot", folder, "apt-mark", "auto", *set(everything) - {"apt", *runtime})
    run("chroot", folder, "apt-get", "-qqy", "-o", "APT::AutoRemove::SuggestsImportant=false",
        "-o", "APT::AutoRemove::RecommendsImportant=false", "autopurge", timeout=SLOW_S)
    yield "base"


class Engine(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        (folder / "storage.conf").write_text(
            f'[storage]\ndriver = "vfs"\ngraphroot = "{folder}/store"\nrunroot = "{folder}/run"\n')
        (folder / "containers.conf").write_text(f"""
            [containers]
            default_ulimits = ["nofile=4096:4096", "nproc=4096:4096"]
            [network]
            network_backend = "netavark"
            network_config_dir = "{folder}/networks"
            [engine]
            runtime = "runc"
            cgroup_manager = "cgroupfs"
            events_logger = "file"
            tmp_dir = "{folder}/tmp"
            """)
        self.environment = {
            "PATH": os.environ["PATH"], "HOME": str(folder), "COMPOSE_HTTP_TIMEOUT": str(SLOW_S),
            "CONTAINERS_CONF": str(folder / "containers.conf"),
            "CONTAINERS_STORAGE_CONF": str(folder / "storage.conf"),
            "DOCKER_HOST": f"unix://{folder}/socket"}

        # A namespace belongs to a thread, and to the sockets and processes that the thread makes.
        self.thread = self.enter_context(concurrent.futures.ThreadPoolExecutor(1))
        if self.inside(ctypes.CDLL(None).unshare, CLONE_NEWNET | CLONE_NEWNS) != 0:
            raise PermissionError("cannot make a network namespace; this test needs root")

    def inside(self, function, *arguments, **options):
        return self.thread.submit(function, *arguments, **options).result()

    def run(self, program, *arguments, **options):
        return self.inside(run, require(program), *arguments, env=self.environment, cwd=ROOT,
                           timeout=SLOW_S, **options)

    def podman(self, *arguments, **options):
        return self.run("podman", *arguments, **options)

    def compose(self, *arguments):
        return self.run("docker-compose", "--project-name=mclab", "--profile=proxy",
                        "--profile=harness", *arguments)

    def start(self):
        self.run("ip", "link", "set", "lo", "up")
        self.run("mount", "--make-rprivate", "/")
        for shared in "/run/containers", "/run/netns", "/dev/shm":  # with any other podman
            self.run("mount", "--mkdir", "--types=tmpfs", "tmpfs", shared)
        service = self.enter_context(self.inside(
            subprocess.Popen, [require("podman"), "system", "service", "--time=0",
                               self.environment["DOCKER_HOST"]], env=self.environment))
        self.callback(service.terminate)
        self.callback(self.podman, "rm", "--all", "--force", "--time=1")
        wait_until((self.folder / "socket").exists, "podman's socket")

    def import_image(self, name, root):
        with subprocess.Popen(["tar", "-C", root, "-c", "."], stdout=subprocess.PIPE) as tar:
            self.podman("import", "-", name, stdin=tar.stdout)

    def inspect(self, service):
        return json.loads(self.podman("inspect", f"mclab_{service}_1"))[0]

    def is_healthy(self, service):
        """Runs the service's health check. podman would leave that to systemd."""
        with contextlib.suppress(AssertionError):
            self.podman("healthcheck", "run", f"mclab_{service}_1")
            return True
        return False
