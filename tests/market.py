"""The venue in the test's own process, on real PostgreSQL and Valkey, with no worker."""

import json
from contextlib import contextmanager
from datetime import timedelta

from django.db import connection
from django.db.models.functions import Now
from django.forms import model_to_dict
from django.test.client import Client, ClientHandler

from tests.scenes import Cast
from venue.access import keys
from venue.alerts.detectors import survey
from venue.core import clock
from venue.core.runner import run
from venue.events import presence
from venue.models import Alert, ApiKey, Connection, ExchangeRate, Instrument, Member, Protections, User

HANDLER = ClientHandler(enforce_csrf_checks=False)  # Each new one would index the static files again.


class Market(Cast):
    def __init__(self, known_keys):
        self.keys = dict(known_keys)

    def send(self, key, method, path, body):
        content = body if isinstance(body, bytes) else b"" if body is None else json.dumps(body)
        return self.client(key).generic(method, path, content, "application/json")

    def client(self, key=None, **options):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        client = Client(headers={"Host": "localhost", **headers}, **options)
        if not options:
            client.handler = HANDLER
        return client

    def schema(self):
        return json.loads(
            self.client().get("/api/v1/schema/", headers={"Accept": "application/json"}).content
        )

    def browser(self, name, **options):
        client = self.client(**options)
        client.force_login(User.objects.get(username=name))
        return client

    def console(self, page, **form):
        """Submit one of the console's forms as compliance, which must accept it."""
        response = self.browser("compliance").post(f"/console/{page}", form)
        assert response.status_code == 302, response.content.decode().partition("errorlist")[2][:300]

    def log_in(self, *names):
        for name in names:
            presence.arrive(User.objects.get(username=name))
        Connection.objects.update(seen_at=Now() + timedelta(days=1))  # No socket is here to send heartbeats.

    def log_out(self, name):
        for each in Connection.objects.filter(user__username=name):
            presence.leave(each)

    def pass_unattended(self, **period):
        """Time passes, and no worker runs any deadline."""
        clock.set_to(clock.now() + timedelta(**period), running=False)

    def add_user(self, name, role, member):
        user = User(username=name, role=role, member=Member.objects.get(name=member))
        run("user.add", None, [], lambda tx: tx.save(user))
        self.keys[name] = self.issue_key(name)
        return self.person(name, self.keys[name])

    def issue_key(self, name, *scopes):
        key = ApiKey(user=User.objects.get(username=name), scopes=list(scopes))
        return run("key.issue", None, [], lambda tx: keys.issue(tx, key))

    def halt(self, symbol="MAPL", *, resume=False):
        self.act_on_instrument(symbol, "resume" if resume else "halt")

    def act_on_instrument(self, symbol, verb, **form):
        self.console(
            f"venue/instrument/{Instrument.objects.get(symbol=symbol).pk}/{verb}/", reason="News", **form
        )

    def edit(self, row, **changes):
        """Save the row's page in the console, with these fields changed."""
        page = f"{row._meta.app_label}/{row._meta.model_name}/{row.pk}/change/"
        form = model_to_dict(row, exclude=["password"]) | changes
        self.console(
            page, **{name: value for name, value in form.items() if value is not None and value is not False}
        )

    def edit_instrument(self, symbol, **changes):
        self.edit(Instrument.objects.get(symbol=symbol), **changes)

    def disable(self, name):
        self.edit(User.objects.get(username=name), is_active=False)

    def set_rate(self, currency, in_cad):
        self.edit(ExchangeRate.objects.get(currency=currency), in_cad=in_cad)

    def split(self, symbol="MAPL", new_shares=2, old_shares=1, *, ex_date):
        terms = {"new_shares": new_shares, "old_shares": old_shares, "ex_date": str(ex_date)}
        return self.compliance.post("corporate-actions/", symbol=symbol, kind="split", **terms)

    def act_on(self, member, verb):
        self.console(f"venue/member/{Member.objects.get(name=member).pk}/{verb}/", reason="A review")

    def equity_invitation(self, *recipients, quantity=100_000, **terms):
        """alder buys MAPL and sends a two-way TI. The recipients had sells, the first most recently."""
        for name in reversed(recipients):
            getattr(self, name).had("sell", "MAPL", 50_000)
            self.advance(seconds=1)
        indication = self.alder.buy("MAPL", quantity)
        return indication, self.alder.invite(indication, **{"limit": "50.05", **terms})

    def strict(self):
        """As `upstairs sandbox --strict` does."""
        run("protections.change", None, [], lambda tx: tx.save(Protections.all_on()))

    def alerts(self):
        """The kinds of alert, once surveillance has looked."""
        survey()
        return sorted(Alert.objects.values_list("kind", flat=True))

    def matched(self, symbol="ACME31", buy=2_000_000, sell=3_000_000):
        """alder buys and birch sells."""
        return self.alder.buy(symbol, buy), self.birch.sell(symbol, sell)

    def bond_invitation(self, *recipients, **parameters):
        """alder sells 5,000,000 ACME31 and sends a TI. The recipients had buys, the first most recently."""
        for name in reversed(recipients):
            getattr(self, name).had("buy", "ACME31", 2_000_000)
            self.advance(seconds=1)
        self.log_in(*recipients)
        indication = self.alder.sell("ACME31", 5_000_000)
        self.alder.invite(indication, **parameters)
        return indication


@contextmanager
def statements():
    """The SQL that this thread sends meanwhile."""
    sent = []

    def note(execute, sql, values, *more):
        sent.append(sql if "$1" in sql else connection.ops.compose_sql(sql, values or None))
        return execute(sql, values, *more)

    with connection.execute_wrapper(note):
        yield sent
