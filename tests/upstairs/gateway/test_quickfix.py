"""Real QuickFIX initiators, with validation on, on the launcher's gateway."""

import queue
import socket
import ssl
import subprocess
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pytest
import quickfix
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.stack import UPSTAIRS, eventually, free_port
from tests.upstairs.gateway.client import Client, Heard, pairs, stamp
from tests.upstairs.gateway.standard_dictionary import path_of

SETTINGS = """[DEFAULT]
ReconnectInterval=1
[SESSION]
ConnectionType=initiator
BeginString={version}
SenderCompID={name}
TargetCompID=UPSTAIRS
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
HeartBtInt=30
StartTime=00:00:00
EndTime=00:00:00
NonStopSession=Y
UseDataDictionary=Y
DataDictionary={dictionary}
ValidateUserDefinedFields={check_own_tags}
"""


class Dealer(quickfix.Application):
    """Firms up whenever it is asked."""

    def __init__(self, key, name="north", version="FIX.4.4", logon=""):
        super().__init__()
        self.name, self.version, self.logon = name, version, logon
        self.key, self.inbox, self.rejects, self.logons = key, queue.Queue(), [], 0

    def onCreate(self, session):
        self.session = session

    def onLogon(self, session):
        self.logons += 1

    def toAdmin(self, message, session):
        kind = message.getHeader().getField(35)
        if kind == "A":
            key = f"554={self.key}" if self.version == "FIX.4.4" else f"95={len(self.key)}|96={self.key}"
            for tag, value in pairs(f"{key}|{self.logon}"):
                message.setField(int(tag), value)
        elif kind == "3":
            self.rejects.append(message.toString())

    def fromApp(self, message, session):
        heard = Heard(message.toString().encode())
        if heard.get(8111) == "Y":
            self.send(f"35=AJ|693=R{heard[34]}|694=1|23={heard[23]}")
        self.inbox.put(heard)

    onLogout = toApp = fromAdmin = lambda *_: None

    def send(self, text, *groups):
        """Each group is its count's tag, and then one entry."""
        (_, kind), *fields = pairs(text)
        message = quickfix.Message()
        message.getHeader().setField(35, kind)
        for tag, value in fields:
            message.setField(int(tag), value)
        for count, entry in groups:
            group = quickfix.Group(count, int(pairs(entry)[0][0]))
            for tag, value in pairs(entry):
                group.setField(int(tag), value)
            message.addGroup(group)
        quickfix.Session.sendToTarget(message, self.session)

    def hears(self, text):
        return self.inbox.get(timeout=30).has(text)


@contextmanager
def initiator(dealer, port, folder, dictionary=None, check_own_tags="Y"):
    if dictionary is None:
        printed = subprocess.check_output([UPSTAIRS, "fix", "dictionary"])
        (dictionary := folder / "upstairs.xml").write_bytes(printed)
    given = {"port": port, "dictionary": dictionary, "check_own_tags": check_own_tags}
    (file := folder / "client.cfg").write_text(SETTINGS.format(**given, **vars(dealer)))
    store, settings = quickfix.MemoryStoreFactory(), quickfix.SessionSettings(str(file))
    running = quickfix.SocketInitiator(dealer, store, settings)
    running.start()
    try:
        eventually(lambda: dealer.logons)
        yield dealer
    finally:
        running.stop()


def test_d7_quickfix_trades_firms_up_in_its_second_and_recovers_a_fill_after_a_kill(start, tmp_path):
    port = free_port()
    venue = start("sandbox", "--real-time", "--at", "2026-03-02T10:00:00-05:00", "--fix-port", str(port))
    venue.alder.buy("MAPL", 100_000, ioi=True)
    with initiator(Dealer(venue.keys["north"]), port, tmp_path) as north:
        venue.quote("MAPL", "49.98", "50.02")
        north.send("35=D|11=A|55=MAPL|54=1|38=500|40=2|44=49.98")
        north.hears("150=0|11=A")
        venue.south.offer(100, "49.98")
        north.hears("150=F|11=A|32=100|31=49.98|151=400")

        north.send("35=6|23=I|28=N|55=MAPL|54=2|27=20000|8107=client_natural", (215, "216=1|217=alder"))
        venue.alder.firm_up_ioi({"id": north.hears("150=0|11=I")[37]}, quantity=20_000)
        north.hears("35=6|8111=Y|26=I")
        north.hears("150=F|11=I|32=20000|31=50.00|39=2")

        (gateway := venue.child("upstairs.gateway.main")).suspend()
        venue.south.offer(400, "49.98")
        gateway.kill()
        north.hears("150=F|11=A|32=400|14=500|39=2")
        north.send("35=H|11=A|55=MAPL|54=1")
        north.hears("150=I|14=500")  # And nothing came twice.
        assert (north.logons, north.rejects) == (2, [])


@pytest.fixture(scope="module")
def gateway(shared_sandbox):
    running = shared_sandbox.run_role("fix")
    yield running
    running.stop()


@pytest.mark.parametrize(
    ("name", "version", "logon", "check_own_tags"),
    [
        ("cedar", "FIX.4.4", "141=Y", "N"),
        ("dogwood", "FIX.4.2", "141=Y", "N"),
        ("elm", "FIX.4.4", "141=Y|8120=N", "Y"),
        ("birch", "FIX.4.2", "141=Y|8120=N", "Y"),
    ],
)
def test_stock_quickfix_with_the_standard_dictionary_trades(
    sandbox, gateway, tmp_path, name, version, logon, check_own_tags
):
    """The dictionary is QuickFIX's own file, unchanged. With 8120=N, so is every setting of validation."""
    client = Dealer(sandbox.keys[name], name, version, logon)
    new, partly, filled = ("", "150=F", "150=F") if version == "FIX.4.4" else ("20=0", "150=1", "150=2")
    usual = f"55=MAPL|54=1|60={stamp(datetime.now(UTC))}|207=XTSE|167=CS"
    order = f"{usual}|21=1|15=CAD|100=UPST|63=0|114=N|40=2|99=0|110=0|18=1"
    with initiator(client, gateway.port, tmp_path, path_of(version), check_own_tags):
        sandbox.quote("MAPL", "49.98", "50.02")
        client.send("35=V|262=M|263=1|264=1|265=1", (267, "269=1"), (146, "55=MAPL"))
        client.hears("35=W|268=0")
        resting = sandbox.south.offer(200, "50.01")
        client.hears("35=X|279=0|270=50.01|271=200")
        sandbox.south.pull(resting)
        client.hears("35=X|279=2|270=50.01")

        client.send(f"35=D|11=A|{order}|38=500|44=50.00")
        client.hears(f"11=A|150=0|39=0|{new}")
        sandbox.south.offer(100, "50.00")
        client.hears(f"{partly}|39=1|32=100|31=50.00|{new}")
        client.send(f"35=G|11=B|41=A|{order}|38=300|44=50.00")
        client.hears("11=B|150=5|151=200")
        sandbox.south.offer(200, "50.00")
        client.hears(f"{filled}|39=2|14=300")
        client.send(f"35=F|11=C|41=B|{usual}|38=300")
        client.hears("35=9|41=B|102=0")
        client.send(f"35=D|11=D|{order}|38=500|44=49.99")
        client.send(f"35=F|11=E|41=D|{usual}|38=500")
        client.send(f"35=D|11=F|{order}|38=500|44=49.999")
        client.send("35=H|11=none|55=MAPL|54=1")
        for heard in ("11=D|150=0", "11=E|150=4", "11=F|150=8", "11=none|39=8"):
            client.hears(heard)
        assert (client.logons, client.rejects) == (1, [])


class Socketed(Client):
    def __init__(self, name, key, line):
        super().__init__(name, key)
        self.line, self.write = line, line.sendall

    def read(self):
        self.take(data := self.line.recv(65_536))
        return bool(data)


def self_signed(file):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=localhost")
    draft = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    draft = draft.add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), critical=False)
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    file.write_bytes(draft.sign(key, hashes.SHA256()).public_bytes(pem) + secret)
    return file


def test_a_gateway_of_its_own_speaks_tls_outlives_nonsense_and_logs_out_when_stopped(sandbox, tmp_path):
    pem = self_signed(tmp_path / "fix.pem")
    gateway = sandbox.run_role("fix", "--tls", str(pem))
    trust = ssl.create_default_context(cafile=pem)
    trust.verify_flags &= ~ssl.VERIFY_X509_STRICT

    def dial():
        return socket.create_connection(("127.0.0.1", gateway.port), timeout=20)

    with dial() as plain:
        plain.sendall(b"8=FIX.4.4\x01nonsense")
    with trust.wrap_socket(dial(), server_hostname="localhost") as line:
        south = Socketed("south", sandbox.keys["south"], line).log_on("141=Y")
        line.sendall(bytes(range(256)))
        south.send("35=1|112=still").hears("35=0|112=still")
        assert gateway.stop() == 0
        south.hears("35=5")
