"""Runs docker-compose.yml with no Docker engine and no image to pull.

debootstrap makes the base images. podman stands in for the engine, inside a network namespace
that has no route out: the published ports exist only there. It needs root and 3 GB of memory.
"""

import concurrent.futures
import contextlib
import ctypes
import json
import os
import re
import shutil
import subprocess

from support.programs import ROOT, SLOW_S, require, run, wait_until

CLONE_NEWNET, CLONE_NEWNS = 0x40000000, 0x20000


def unshare(namespace):
    """Gives the calling thread a new namespace, which its sockets and processes inherit."""
    if ctypes.CDLL(None).unshare(namespace) != 0:
        raise PermissionError("cannot make a namespace; this test needs root")


def make_root_filesystems(folder):
    """Debian with the build packages, then with only those that the Dockerfile names itself.
    Yields the name of each when `folder` holds it."""
    listed = (ROOT / "packaging" / "packages.txt").read_text()
    build = " ".join(re.findall(r"^build (.*)", listed, re.MULTILINE)).split()
    dockerfile = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
    runtime = " ".join(re.findall(r"/opt/mclab/need\.bash (.*)", dockerfile)).split()
    run(require("debootstrap"), "--variant=minbase", f"--include={','.join(build + runtime)}",
        "bookworm", folder, timeout=SLOW_S)
    run("chroot", folder, "apt-get", "clean")
    yield "debian-build"
    everything = run("chroot", folder, "apt-mark", "showmanual").split()
    run("chroot", folder, "apt-mark", "auto", *set(everything) - {"apt", *runtime})
    run("chroot", folder, "apt-get", "-qqy", "-o", "APT::AutoRemove::SuggestsImportant=false",
        "-o", "APT::AutoRemove::RecommendsImportant=false", "autopurge", timeout=SLOW_S)
    yield "debian-base"


class Engine(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.memory = folder / "memory"
        (folder / "storage.conf").write_text(
            f'[storage]\ndriver = "vfs"\ngraphroot = "{self.memory}/store"\n'
            f'runroot = "{self.memory}/run"\n')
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
            tmp_dir = "{self.memory}/tmp"
            """)
        self.environment = {
            "PATH": os.environ["PATH"], "HOME": str(folder), "COMPOSE_HTTP_TIMEOUT": str(SLOW_S),
            "CONTAINERS_CONF": str(folder / "containers.conf"),
            "CONTAINERS_STORAGE_CONF": str(folder / "storage.conf"),
            "TMPDIR": str(self.memory), "DOCKER_HOST": f"unix://{folder}/socket"}
        self.thread = self.enter_context(concurrent.futures.ThreadPoolExecutor(1))

    def inside(self, function, *arguments, **options):
        """Calls a function on the thread that has the namespaces."""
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
        # Images live in memory, and vanish with the namespace. The rest hides any other podman.
        self.inside(unshare, CLONE_NEWNS)
        self.run("mount", "--make-rprivate", "/")
        for folder in self.memory, "/run/containers", "/run/netns", "/dev/shm":
            self.run("mount", "--mkdir", "--types=tmpfs", "tmpfs", folder)
        self.inside(self._import_base_images)

        self.inside(unshare, CLONE_NEWNET)
        self.run("ip", "link", "set", "lo", "up")
        service = self.enter_context(self.inside(
            subprocess.Popen, [require("podman"), "system", "service", "--time=0",
                               self.environment["DOCKER_HOST"]], env=self.environment))
        self.callback(service.terminate)
        self.callback(self.podman, "rm", "--all", "--force", "--time=1")
        wait_until((self.folder / "socket").exists, "podman's socket")

    def _import_base_images(self):
        root = self.memory / "root"
        for name in make_root_filesystems(root):
            with subprocess.Popen(["tar", "-C", root, "-c", "."], stdout=subprocess.PIPE) as tar:
                run(require("podman"), "import", "-", name, stdin=tar.stdout, env=self.environment,
                    timeout=SLOW_S)
        shutil.rmtree(root)

    def container(self, service):
        """Its id. Its name differs between versions of Compose."""
        found, = self.podman("ps", "--all", "--quiet",
                             f"--filter=label=com.docker.compose.service={service}").split()
        return found

    def inspect(self, service):
        return json.loads(self.podman("inspect", self.container(service)))[0]

    def is_healthy(self, service):
        """Runs the service's health check. podman would leave that to systemd."""
        with contextlib.suppress(AssertionError):
            self.podman("healthcheck", "run", self.container(service))
            return True
        return False
