from venue.apps import PackageConfig


class InvitationsConfig(PackageConfig):
    name = "invitations"
    handlers = (
        "invitations.bonds.routing",
        "invitations.bonds.auto_send",
        "invitations.equities.listeners",
        "invitations.iois.life",
    )
