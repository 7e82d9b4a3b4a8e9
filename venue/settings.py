"""Django's settings. The launcher supplies the environment; docs/operations.md lists it."""

import gc
import hashlib
import os
import secrets
import warnings
from datetime import timedelta
from importlib.metadata import version
from ipaddress import ip_network
from pathlib import Path
from urllib.parse import urlsplit

import django_stubs_ext
from psycopg.conninfo import conninfo_to_dict

from venue.database.hangs import CONNECT_WITHIN_S, WatchedConnection
from venue.valkey_url import celery_broker

django_stubs_ext.monkeypatch()  # Lets ModelAdmin[Model] and its like be written at run time.
# At the usual 700, a large command spends much of its time in collections. At 50,000, each is a long pause.
gc.set_threshold(10_000)

# A checkout keeps templates/ and static/ beside the packages; a wheel keeps them in a folder of its own.
_ROOT = Path(__file__).resolve().parent.parent
ASSETS = _ROOT if (_ROOT / "manage.py").exists() else _ROOT / "upstairs_assets"

VENUE_MODE: str = os.environ.get("UPSTAIRS_MODE", "serve")
VENUE_NODE: str = os.environ.get("UPSTAIRS_NODE", "local")
PUBLIC_URL: str = os.environ.get("UPSTAIRS_URL", "").rstrip("/")
REDIS_URL: str = os.environ.get("REDIS_URL", "redis://127.0.0.1:6379/0")
METRICS_TOKEN: str = os.environ.get("UPSTAIRS_METRICS_TOKEN", "")
DATA_FOLDER: str = os.environ.get("UPSTAIRS_DATA_FOLDER", "")  # The launcher's.
DATABASE_FOLDER: str = os.environ.get("UPSTAIRS_DATABASE_FOLDER", "")  # On the disk whose room is watched.
try:
    TRUSTED_PROXIES: list[str] = [
        str(ip_network(each))
        for each in os.environ.get("UPSTAIRS_TRUSTED_PROXIES", "").replace(",", " ").split()
    ]
except ValueError as _error:
    raise SystemExit(f"upstairs: in UPSTAIRS_TRUSTED_PROXIES, {_error}.") from None


def _limit(name: str, usual: int, *, in_a_sandbox: int) -> int:
    text = os.environ.get(name) or str(usual if VENUE_MODE == "serve" else in_a_sandbox)
    if not text.isdecimal():
        raise SystemExit(f"upstairs: {name} must be a whole number.")
    return int(text)


REQUESTS_PER_SECOND: int = _limit("UPSTAIRS_REQUESTS_PER_SECOND", 200, in_a_sandbox=0)
MOST_SOCKETS: int = _limit("UPSTAIRS_MOST_SOCKETS", 100, in_a_sandbox=1_000)

DEBUG = False
SECRET_KEY = os.environ.get("UPSTAIRS_SECRET_KEY", "") or secrets.token_urlsafe(50)
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]"]
if PUBLIC_URL:
    _host = urlsplit(PUBLIC_URL).hostname or ""
    ALLOWED_HOSTS.append(f"[{_host}]" if ":" in _host else _host)
    CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]
BEHIND_TLS = PUBLIC_URL.startswith("https:")
if BEHIND_TLS:
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")  # Without it, see upstairs/server/asgi.py.
    SECURE_SSL_HOST = urlsplit(PUBLIC_URL).netloc
    SECURE_REDIRECT_EXEMPT = [
        "^api/",
        "^(livez|readyz|healthz|metrics)$",
    ]  # A feed or a monitor may call on loopback.
    SECURE_HSTS_SECONDS = 365 * 86_400
    SECURE_HSTS_INCLUDE_SUBDOMAINS = True
    # A place on the browsers' own list takes months to give up, so only the operator may ask for one.
    SECURE_HSTS_PRELOAD = bool(_limit("UPSTAIRS_HSTS_PRELOAD", 0, in_a_sandbox=0))
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        "img-src": ["'self'", "data:"],
        "form-action": ["'self'"],
        **{directive: ["'none'"] for directive in ("base-uri", "object-src", "frame-ancestors")},
    }
}
# Browsers share cookies across ports, and several venues may run side by side.
_venue = hashlib.sha256(f"cookies {SECRET_KEY}".encode()).hexdigest()[:12]
SESSION_COOKIE_NAME = f"upstairs-{_venue}"
CSRF_COOKIE_NAME = f"upstairs-csrf-{_venue}"
SESSION_COOKIE_AGE = 16 * 3600
SESSION_ENGINE = "venue.access.sessions"
# A socket shows only once a minute that its page is open.
IDLE_MINUTES: int = max(5, _limit("UPSTAIRS_IDLE_MINUTES", 30, in_a_sandbox=30))

INSTALLED_APPS = [
    "venue.apps.VenueConfig",
    "trading.apps.TradingConfig",
    "invitations.apps.InvitationsConfig",
    "upstairs.gateway",
    "upstairs.server",
    "upstairs.console.apps.ConsoleConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "axes",
    "django_otp",
    "django_otp.plugins.otp_totp",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "upstairs.server.metrics.timed",
    "upstairs.server.health.Unavailable",
    "upstairs.server.plain_text.refuse_nul",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "csp.middleware.CSPMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "upstairs.server.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": ["upstairs.formatting", "upstairs.blotter.notation"],
        },
    }
]

STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS / "static"]
WHITENOISE_USE_FINDERS = True  # No collectstatic step.
# WhiteNoise streams files synchronously. They are small, so Django's buffering them costs nothing.
warnings.filterwarnings("ignore", message="StreamingHttpResponse must consume synchronous iterators")

_database = conninfo_to_dict(os.environ.get("DATABASE_URL", "postgres:///upstairs"))
DATABASES = {
    "default": {
        "ENGINE": "venue.database",
        "NAME": _database.pop("dbname", None),
        "CONN_MAX_AGE": 0,  # Under ASGI the pool keeps connections, not the threads.
        "CONN_HEALTH_CHECKS": True,
        "OPTIONS": {
            # A cut network is noticed in about 5 s. DATABASE_URL can say otherwise.
            "connect_timeout": CONNECT_WITHIN_S,
            "keepalives_idle": 2,
            "keepalives_interval": 1,
            "keepalives_count": 3,
            "tcp_user_timeout": 5_000,
            **_database,
            "pool": {
                "min_size": 1,
                "max_size": 20,
                "timeout": 0.5,
                "reconnect_timeout": 1,
                "connection_class": WatchedConnection,
            },
        },
    }
}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "venue.User"
AUTHENTICATION_BACKENDS = [
    "upstairs.demo.sandbox.signin.KeyAsPassword"
    if VENUE_MODE == "sandbox"
    else "venue.access.signin.Passwords"
]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_LOCKOUT_PARAMETERS = ["username"]
AXES_USERNAME_CALLABLE = "venue.access.lock_out.count_name"  # The name, with the browser or its address.
SILENCED_SYSTEM_CHECKS = ["axes.W006", "security.W021"]  # They ask for the address too, and for HSTS preload.
AXES_LOCKOUT_TEMPLATE = "server/locked_out.html"
AXES_RESET_ON_SUCCESS = AXES_DISABLE_ACCESS_LOG = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = AXES_ENABLE_ADMIN = False
OTP_TOTP_ISSUER = "Upstairs"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "sign-in"
LOGIN_REDIRECT_URL = "/"

USE_I18N = False
FORMAT_MODULE_PATH = "upstairs.console.formats"
TIME_ZONE = "America/Toronto"

# Unlike the list-based layer, the pub/sub layer has no capacity to fill and no idle time-out.
CHANNEL_LAYERS = {
    "default": {
        "BACKEND": "channels_redis.pubsub.RedisPubSubChannelLayer",
        "CONFIG": {"hosts": [REDIS_URL]},
    }
}

try:
    CELERY_BROKER_URL, CELERY_BROKER_USE_SSL = celery_broker(REDIS_URL)
except ValueError as _error:
    raise SystemExit(f"upstairs: REDIS_URL cannot be used: {_error}") from None
CELERY_BROKER_TRANSPORT_OPTIONS = {"max_retries": 0, "socket_connect_timeout": 1, "socket_timeout": 5}
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_HIJACK_ROOT_LOGGER = CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_PREFETCH_MULTIPLIER = 0
CELERY_IMPORTS = ["upstairs.server.wiring"]
# The two heavy tasks, `survey` and `regulate`, seldom fall together.
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"expires": 2 * seconds}}
    for task, seconds in {"sweep": 1.0, "survey": 10.0, "qualify": 60.0, "regulate": 7.0}.items()
}

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "venue.api.access.KeyAuthentication",
        "venue.api.access.CookieAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["venue.api.access.HasScope"],
    "DEFAULT_THROTTLE_CLASSES": ["venue.api.throttle.PerUser"],
    "DEFAULT_PARSER_CLASSES": ["venue.api.parsing.ExactJsonParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_SCHEMA_CLASS": "venue.api.schema.Schema",
    "DEFAULT_METADATA_CLASS": None,
    "EXCEPTION_HANDLER": "venue.api.errors.render_refusal",
    "URL_FORMAT_OVERRIDE": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Upstairs",
    "DESCRIPTION": "Indications, invitations, negotiation, IOIs and orders. Authorise with an API key.",
    "VERSION": version("upstairs"),
    "SCHEMA_PATH_PREFIX": "/api/v1/",
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    "AUTHENTICATION_WHITELIST": ["venue.api.access.KeyAuthentication"],
    "POSTPROCESSING_HOOKS": [],  # Choices stay beside their fields.
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "/static/icon.svg",
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": "upstairs.server.logs.Formatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "WARNING"},
        "upstairs.access": {
            "level": "INFO" if _limit("UPSTAIRS_ACCESS_LOG", 1, in_a_sandbox=1) else "WARNING"
        },
        # Refusals belong in the journal. In a log, their paths would show trading interest.
        "django.request": {"level": "ERROR"},
        "axes": {"level": "ERROR"},  # So do failed sign-ins.
    },
}
