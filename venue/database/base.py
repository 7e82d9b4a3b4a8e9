import time
from typing import Any

from django.db.backends.base.base import NO_DB_ALIAS
from django.db.backends.postgresql import base
from psycopg_pool import PoolTimeout

from venue.database import hangs
from venue.database.pool import Pool

TRIES = 10  # Each as long as the pool's own time-out.

SESSION_SETTINGS = {
    "lock_timeout": "5s",
    "plan_cache_mode": "force_generic_plan",
    "jit": "off",
    "random_page_cost": "1.1",  # What commands read is in memory. At the usual 4, plans scan whole tables.
    # The ORM joins what it filters on first. Trying every order for the rest costs more than the query.
    "join_collapse_limit": "4",
    # A process that hangs, or whose host is lost, must not keep an instrument locked.
    "idle_in_transaction_session_timeout": "120s",
    "tcp_keepalives_idle": "2",
    "tcp_keepalives_interval": "1",
    "tcp_keepalives_count": "3",
    "tcp_user_timeout": "5s",
}
# A pooler would refuse them as start-up options. Those that DATABASE_URL gives that way are left as they are.
_APPLY_SETTINGS = """SELECT set_config(name, ours.value, false)
    FROM unnest(%s::text[], %s::text[]) AS ours (name, value) JOIN pg_settings USING (name)
    WHERE source <> 'client'"""


class DatabaseWrapper(base.DatabaseWrapper):
    @property
    def pool(self) -> Any:
        """As Django makes it, but of our own class."""
        pools, options = self._connection_pools, self.settings_dict["OPTIONS"].get("pool")  # type: ignore[attr-defined]
        if self.alias == NO_DB_ALIAS or not options:
            return None
        if self.alias not in pools:
            connect = self.get_connection_params() | {"autocommit": True}
            configure = self._configure_connection  # type: ignore[attr-defined]
            pools.setdefault(self.alias, Pool(kwargs=connect, open=False, configure=configure, **options))
        return pools[self.alias]

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        """The pool cannot tell a busy database from one that is away. Only the first is worth waiting for."""
        for attempt in range(1, TRIES + 1):
            try:
                return super().get_new_connection(conn_params)
            except PoolTimeout:
                if attempt == TRIES or hangs.all_hung() or time.monotonic() > hangs.answer_by.get():
                    raise
                if attempt == 1:
                    self.Database.connect(**conn_params).close()
                    self.pool.check()  # Drops all that a restart has broken.
        return None

    def _configure_timezone(self, connection: Any) -> bool:
        """Django calls this to set up each new session."""
        super()._configure_timezone(connection)  # type: ignore[misc]
        connection.execute(_APPLY_SETTINGS, [list(SESSION_SETTINGS), list(SESSION_SETTINGS.values())])
        return True
