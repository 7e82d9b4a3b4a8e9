"""Servers as an operator would run them, on TCP, and a sandbox that is made of roles on them."""

import json
import shutil
import signal
import subprocess
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

import psutil
import psycopg
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.stack import UPSTAIRS, Role, Stack, eventually, free_port, listens
from upstairs.server.launcher import servers

DEPLOY = Path(__file__).resolve().parent.parent / "deploy"
UNPRIVILEGED = servers._unprivileged()


def certificate(file, *, days=90):
    """A new one for localhost, signed by itself, with its key."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=localhost")
    names = x509.SubjectAlternativeName([x509.DNSName("localhost"), x509.IPAddress(ip_address("127.0.0.1"))])
    draft = x509.CertificateBuilder(
        name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(days)
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    file.write_bytes(draft.add_extension(names, False).sign(key, hashes.SHA256()).public_bytes(pem) + secret)
    file.chmod(0o600)
    return file


def kill(process):
    """With all that it started."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(process.pid)
        parent.suspend()
        for each in (*parent.children(recursive=True), parent):
            with suppress(psutil.NoSuchProcess):
                each.kill()
    process.wait()


class Postgres:
    def __init__(self, process, port, programs):
        self.process, self.port, self.programs = process, port, programs
        self.url = f"postgres://upstairs@127.0.0.1:{port}/postgres"

    def sql(self, *statements):
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = [connection.execute(each) for each in statements][-1]
            return cursor.fetchall() if cursor.description else None


class Outside(ExitStack):
    def __init__(self, folder, environment):
        super().__init__()
        self.folder, self.environment = folder, environment

    def start(self, *command, port):
        with (self.folder / f"{port}.log").open("w") as log:
            process = subprocess.Popen([*map(str, command)], stdout=log, stderr=log, cwd=self.folder)
        self.callback(lambda: process.poll() is None and kill(process))
        eventually(lambda: listens(port) or process.poll() is not None)
        assert process.poll() is None, (self.folder / f"{port}.log").read_text()
        return process

    def postgres(self, programs=None, *, replica_of=None, tls=False, hosts="127.0.0.1"):
        programs, port = programs or servers.programs(), free_port()
        (data := self.folder / f"postgres-{port}").mkdir(mode=0o700)
        if UNPRIVILEGED:
            shutil.chown(data, "nobody")
        if replica_of:
            make = ["pg_basebackup", "-d", replica_of.url, "--write-recovery-conf", "--checkpoint=fast"]
        else:
            make = ["initdb", "-U", "upstairs", "--auth=trust", "--encoding=UTF8", "--locale=C"]
        subprocess.run(
            [*UNPRIVILEGED, programs / make[0], *make[1:], "--no-sync", "-D", data],
            check=True,
            capture_output=True,
        )
        (data / "pg_hba.conf").write_text(
            f"{'hostssl' if tls else 'host'} all,replication all samenet trust\n"
        )
        options = ["-D", data, "-p", port, "-h", hosts, "-k", ""]
        if tls:
            pem = certificate(data / "server.pem")
            options += ["--ssl=on", f"--ssl_cert_file={pem}", f"--ssl_key_file={pem}"]
        server = Postgres(
            self.start(*UNPRIVILEGED, programs / "postgres", *options, port=port), port, programs
        )
        eventually(lambda: servers.postgres_fault(server.url) is None)
        return server

    def valkey(self, *hosts):
        port, options = free_port(), ["--save", "", "--protected-mode", "no", "--bind", "127.0.0.1", *hosts]
        self.start(servers._valkey_program(), "--port", port, *options, port=port)
        return port

    def nginx(self, *upstreams):
        """With the sample in deploy/, changed only in its names, ports and certificate."""
        from tests.programs import program

        port, pem = free_port(), certificate(self.folder / "nginx.pem")
        site = (DEPLOY / "nginx.conf").read_text()
        others = "".join(f"server {each};" for each in upstreams)
        for sample, ours in {
            "server 127.0.0.1:8000;": others,
            "listen 80;": f"listen 127.0.0.1:{free_port()};",
            "listen 443 ssl;": f"listen 127.0.0.1:{port} ssl;",
            "/etc/upstairs/tls/certificate.pem": pem,
            "/etc/upstairs/tls/key.pem": pem,
            "/var/log/nginx": self.folder,
        }.items():
            assert sample in site
            site = site.replace(sample, str(ours))
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        temporary = "".join(f"{kind}_temp_path {self.folder}/{kind};" for kind in kinds)
        main = f"daemon off; master_process off; pid {self.folder}/nginx.pid; events {{}}"
        (settings := self.folder / "nginx.conf").write_text(f"{main} http {{ {temporary}\n{site} }}")
        self.start(program("nginx"), "-e", "stderr", "-c", settings, port=port)
        return f"https://localhost:{port}", pem

    def sandbox(self, database_url, redis_url, roles=("web",), **more):
        """Its clock stands still in market hours."""
        environment = self.environment | {"DATABASE_URL": database_url, "REDIS_URL": redis_url, **more}
        environment |= {"UPSTAIRS_MODE": "sandbox", "UPSTAIRS_SECRET_KEY": "s" * 50}
        venue = Stack("sandbox", self.folder / "sandbox", [], environment)
        subprocess.run([UPSTAIRS, "run", "migrate", "--data", venue.data], env=environment, check=True)
        venue.keys = json.loads((venue.data / "keys.json").read_text())
        venue.roles = [
            Role(name, [], environment, port=venue.port if name == "web" else None) for name in roles
        ]
        self.callback(lambda: [role.stop(signal.SIGKILL) for role in venue.roles])
        eventually(lambda: all(listens(role.port) for role in venue.roles if role.port), within_s=90)
        return venue
