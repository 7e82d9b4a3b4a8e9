from typing import Any

from django.db.backends.postgresql import base
from psycopg_pool import PoolTimeout

TRIES = 10  # Each as long as the pool's own time-out.


class DatabaseWrapper(base.DatabaseWrapper):
    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        """The pool cannot tell a busy database from one that is away. Only the first is worth waiting for."""
        for attempt in range(1, TRIES + 1):
            try:
                return super().get_new_connection(conn_params)
            except PoolTimeout:
                if attempt == TRIES:
                    raise
                if attempt == 1:
                    self.pool.check()  # Drops all that a restart has broken.
                    self.Database.connect(**{"connect_timeout": 2, **conn_params}).close()
        return None
