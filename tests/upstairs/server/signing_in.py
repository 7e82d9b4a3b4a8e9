"""The steps that the tests of sign-in share."""

import re
from base64 import b32decode

from django_otp.oath import totp

from venue.models import JournalEntry, User

QUICK_HASHES = ["django.contrib.auth.hashers.MD5PasswordHasher"]
PASSWORD = "a long new password"


def sign_in(market, name, password=None, *, client=None, address="127.0.0.1"):
    client, form = client or market.client(), {"username": name, "password": password or market.keys[name]}
    return client, client.post("/sign-in/", form, REMOTE_ADDR=address)


def is_signed_in(client):
    return client.get("/api/v1/hours/").status_code == 200


def page_of(name):
    return f"venue/user/{User.objects.get(username=name).pk}"


def add_app(client):
    """On the page that offers one. Returns its key, and the recovery codes."""
    page = client.get("/sign-in/code/").text
    key = b32decode(re.search(r"<code>(\w+)</code>", page)[1])
    assert client.post("/sign-in/code/", {"code": f"{totp(key):06}"}).status_code == 302
    return key, codes_in(page)


def codes_in(page):
    return re.findall(r"<li>([a-z0-9-]{19})</li>", page)


def link_in(text):
    return re.search(r"/welcome/[\w-]+/", text)[0]


def choose_password(market, link):
    return market.client().post(link, {"new_password1": PASSWORD, "new_password2": PASSWORD})


def journalled(command):
    return list(JournalEntry.objects.filter(command=command).order_by("pk"))
