from django.conf import settings
from django.contrib import admin
from django.urls import URLPattern, URLResolver, include, path, re_path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView

from upstairs.demo.sandbox.api import MovableClock
from upstairs.server.account import account
from upstairs.server.firm_users import firm_users
from upstairs.server.health import healthz, livez, readyz
from upstairs.server.metrics import metrics
from upstairs.server.second_step import code
from upstairs.server.sign_in import ChangePassword, SignIn, SignOut, from_provider, to_provider, welcome
from venue.api.errors import no_such_route

api: list[URLPattern | URLResolver] = [
    path("", include("venue.api_urls")),
    path("", include("trading.urls")),
    path("", include("invitations.urls")),
    path("", include("upstairs.console.api")),
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path("docs/", SpectacularSwaggerSplitView.as_view(template_name="server/api_docs.html"), name="api-docs"),
]
if settings.VENUE_MODE != "serve":
    api.append(path(f"{settings.VENUE_MODE}/clock/", MovableClock.as_view()))

urlpatterns = [
    path("api/v1/", include(api)),
    re_path("^api/", no_such_route),
    path("livez", livez),
    path("readyz", readyz),
    path("healthz", healthz),
    path("metrics", metrics),
    path("sign-in/", SignIn.as_view(), name="sign-in"),
    path("sign-in/code/", code, name="sign-in-code"),
    path("sign-in/firm/<slug:uid>/", to_provider, name="firm-sign-in"),
    path("sign-in/firm/<slug:uid>/back/", from_provider, name="firm-back"),
    path("welcome/<slug:token>/", welcome),
    path("account/", account, name="account"),
    path("firm/users/", firm_users, name="firm-users"),
    path("sign-out/", SignOut.as_view(), name="sign-out"),
    path("password/", ChangePassword.as_view(), name="password"),
    path("console/", admin.site.urls),
    path("", include("upstairs.blotter.urls")),
]
if settings.VENUE_MODE == "demo":
    urlpatterns.append(path("demo/", include("upstairs.demo.pages")))
