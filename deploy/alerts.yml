# For Prometheus, scraping each web process as the job "upstairs". docs/runbook.md has a row for each alert.
groups:
  - name: upstairs
    rules:
      - alert: UpstairsProcessDown
        expr: up{job="upstairs"} == 0
        for: 1m
        labels: { severity: page }
        annotations: { summary: "A web process does not answer." }
      - alert: UpstairsDatabaseAway
        expr: upstairs_well{part="database"} == 0
        for: 15s
        labels: { severity: page }
        annotations: { summary: "PostgreSQL does not answer, or takes no writes." }
      - alert: UpstairsReplicaAway
        expr: upstairs_well{part="replica"} == 0
        for: 15s
        labels: { severity: page }
        annotations: { summary: "Commits are waiting for a synchronous replica." }
      - alert: UpstairsDiskFull
        expr: upstairs_well{part="disk"} == 0
        labels: { severity: page }
        annotations: { summary: "The database's disk is full." }
      - alert: UpstairsDiskLow
        expr: upstairs_disk_free_bytes < 5 * 2^30
        for: 10m
        labels: { severity: ticket }
        annotations: { summary: "The database's disk has under 5 GB left." }
      - alert: UpstairsValkeyAway
        expr: upstairs_well{part="valkey"} == 0
        for: 1m
        labels: { severity: page }
        annotations: { summary: "Valkey does not answer." }
      - alert: UpstairsDeadlinesLate
        expr: upstairs_well{part="deadlines"} == 0 or upstairs_deadline_late_seconds > 5
        for: 1m
        labels: { severity: page }
        annotations: { summary: "Expiries and auctions are running late." }
      - alert: UpstairsFeedLost
        expr: upstairs_well{part="feed"} == 0 and on (instance) upstairs_market_open == 1
        for: 1m
        labels: { severity: page }
        annotations: { summary: "A source of prices is lost while a market is open." }
      - alert: UpstairsHaltedByFault
        expr: upstairs_halted_by_faults > 0
        labels: { severity: page }
        annotations: { summary: "A failed deadline has halted an instrument." }
      - alert: UpstairsErrors
        expr: sum by (instance) (rate(upstairs_request_seconds_count{status=~"5..", route!~"(health|ready)z"}[5m])) > 0.1
        for: 2m
        labels: { severity: page }
        annotations: { summary: "Requests are failing." }
      - alert: UpstairsSlow
        expr: histogram_quantile(0.99, sum by (instance, le) (rate(upstairs_request_seconds_bucket{method="POST", route!~".*import.*"}[5m]))) > 0.5
        for: 10m
        labels: { severity: ticket }
        annotations: { summary: "One command in a hundred takes over half a second." }
      - alert: UpstairsRestarting
        expr: increase(upstairs_restarts_total[15m]) > 2 or changes(process_start_time_seconds{job="upstairs"}[15m]) > 2
        labels: { severity: ticket }
        annotations: { summary: "A process keeps being started again." }
      - alert: UpstairsBackupOld
        expr: time() - upstairs_last_backup_timestamp_seconds > 26 * 3600
        for: 10m
        labels: { severity: ticket }
        annotations: { summary: "There has been no backup for over a day." }
