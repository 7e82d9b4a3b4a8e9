"""A whole venue, started by the launcher in its own processes, and reached over loopback."""

import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

import httpx
import psutil
import psycopg
from websockets.sync.client import connect

from tests.scenes import Cast

UPSTAIRS = str(Path(sys.executable).with_name("upstairs"))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def eventually(check, within_s=30, every_s=0.1):
    """For what another process does in its own time."""
    give_up_at = time.monotonic() + within_s
    while not (result := check()):
        assert time.monotonic() < give_up_at, "it never happened"
        time.sleep(every_s)
    return result


def answers(port):
    """Not with httpx, whose every new client takes time to load certificates."""
    try:
        with closing(HTTPConnection("127.0.0.1", port, timeout=5)) as connection:
            connection.request("GET", "/healthz")
            return connection.getresponse().status == 200
    except OSError:
        return False


def listens(port):
    with socket.socket() as line:
        return line.connect_ex(("127.0.0.1", port)) == 0


class Role:
    """One process, from `upstairs run`."""

    def __init__(self, name, options, environment, *, port=None, within=()):
        self.name, self.options, self.environment, self.within = name, options, environment, within
        self.port = port or (free_port() if name in ("web", "fix") else None)
        self.start()

    def start(self):
        command = [
            *self.within,
            UPSTAIRS,
            "run",
            self.name,
            *self.options,
            *(["--port", str(self.port)] if self.port else []),
        ]
        self.process = subprocess.Popen(command, env=self.environment, stderr=subprocess.DEVNULL)

    def stop(self, by=signal.SIGTERM):
        self.process.send_signal(by)
        return self.process.wait(60)


class Stack(Cast):
    def __init__(self, mode, data, options, environment):
        self.mode, self.data, self.options, self.environment = mode, data, options, environment
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(base_url=self.url, trust_env=False, timeout=60)
        self.keys, self.process, self.roles = {}, None, []

    def start(self):
        command = [UPSTAIRS, self.mode, "--data", str(self.data), "--port", str(self.port), *self.options]
        self.process = subprocess.Popen(
            command, env=self.environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        self.said = ""
        for line in self.process.stdout:
            self.said += line
            if "Ctrl-C" in line:
                break
        assert f"ready at {self.url}/" in self.said
        if self.mode != "serve":
            self.keys = json.loads((self.data / "keys.json").read_text())
        return self

    @property
    def servers(self):
        """The environment that reaches this venue."""
        environment = json.loads((self.data / "run/environment.json").read_text())
        return {name: value for name, value in environment.items() if name != "UPSTAIRS_NODE"}

    def run_role(self, name, *options, **environment):
        """Beside the launcher's own."""
        self.roles.append(role := Role(name, options, self.environment | self.servers | environment))
        eventually(lambda: not role.port or listens(role.port), within_s=60)
        eventually(lambda: name != "web" or answers(role.port), within_s=60)
        return role

    def add_traders(self, count):
        names = [f"trader-{number}" for number in range(count)]
        rows = "".join(f"elm,{name}\n" for name in names)
        self.compliance.call("POST", "members/import/", f"Member,User\n{rows}".encode())
        issue = (
            "{u.username: keys.issue(tx, ApiKey(user=u)) for u in User.objects.filter(member__name='elm')}"
        )
        code = "import json; from venue.access import keys; from venue.core.runner import run; "
        self.keys |= json.loads(
            self.django(f"{code}print(json.dumps(run('key.issue', None, [], lambda tx: {issue})))")
        )
        return names

    def stop(self, by=signal.SIGTERM):
        while self.roles:
            self.roles.pop().stop(signal.SIGKILL)
        if self.process and self.process.poll() is None:
            self.process.send_signal(by)
            self.said += self.process.communicate(timeout=60)[0]
        return self.process and self.process.returncode

    def command(self, *arguments, input=None):
        """Run another subcommand on this venue's folder."""
        command = [UPSTAIRS, *map(str, arguments), "--data", str(self.data)]
        return subprocess.run(
            command, env=self.environment, input=input, capture_output=True, text=True, timeout=120
        )

    def django(self, code):
        command = [UPSTAIRS, "django", "--data", str(self.data), "shell", "-v0", "-c"]
        code = f"from django.conf import settings; {code}"
        return subprocess.check_output([*command, code], env=self.environment, text=True).strip()

    def sql(self, statement):
        with psycopg.connect(self.servers["DATABASE_URL"]) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def add_events(self, name, count, *, size):
        """A backlog, for a user who has had an event already."""
        self.sql(
            f"""WITH counter AS (UPDATE venue_eventcounter SET last = last + {count}
                                 WHERE user_id = (SELECT id FROM venue_user WHERE username = '{name}')
                                 RETURNING user_id, last - {count} AS first)
                INSERT INTO venue_event (user_id, seq, type, at, data)
                SELECT user_id, first + n, 'filler', now(), jsonb_build_object('text', repeat('x', {size}))
                FROM counter, generate_series(1, {count}) AS n"""
        )

    def stop_clock(self):
        self.sql('UPDATE venue_clock SET stopped_at = clock_timestamp() + "offset"')

    def start_clock(self):
        self.sql('UPDATE venue_clock SET "offset" = stopped_at - clock_timestamp(), stopped_at = NULL')

    @contextmanager
    def clock_stopped(self):
        """So that a busy machine cannot use up a dealer's second."""
        self.stop_clock()
        try:
            yield
        finally:
            self.start_clock()

    def send(self, key, method, path, body):
        content = body if body is None or isinstance(body, bytes) else json.dumps(body)
        headers = {"Authorization": f"Bearer {key}", "Content-Type": "application/json"}
        return self.http.request(method, path, content=content, headers=headers)

    def sign_in(self, name):
        """The cookies of a new browser session. In a sandbox, a key is a password."""
        self.http.cookies.clear()
        self.http.get("/sign-in/")
        try:
            token = next(value for cookie, value in self.http.cookies.items() if "csrf" in cookie)
            form = {"username": name, "password": self.keys[name], "csrfmiddlewaretoken": token}
            assert self.http.post("/sign-in/", data=form).status_code == 302
            return dict(self.http.cookies)
        finally:
            self.http.cookies.clear()

    def socket(self, name=None, *, after=None, path="/ws/v1/events/", **options):
        if name:
            options["additional_headers"] = {"Authorization": f"Bearer {self.keys[name]}"}
            after = getattr(self, name).get("me/")["last_seq"] if after is None else after
        query = "" if "market" in path else f"?after={after or 0}"
        return connect(f"ws://127.0.0.1:{self.port}{path}{query}", proxy=None, **options)

    @property
    def healthy(self):
        return answers(self.port)

    @property
    def processes(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def child(self, word):
        """The launcher's own child whose command has this word."""
        children = psutil.Process(self.process.pid).children()
        (child,) = [each for each in children if word in (each.name(), *each.cmdline())]
        return child


def hear(socket, kind):
    """The next event of this type."""
    while (event := json.loads(socket.recv(timeout=20)))["type"] != kind:
        pass
    return event
