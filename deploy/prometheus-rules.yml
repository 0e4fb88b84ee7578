# For a scrape job called afrr, with the monitor token as its bearer token.
groups:
  - name: afrr
    rules:
      - alert: AfrrGatewayDown
        expr: up{job="afrr"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The gateway does not answer, so it can raise no alarm of its own.
      - alert: AfrrJobStalled
        expr: afrr_job_stalled == 1
        labels: { severity: critical }
        annotations:
          summary: The job {{ $labels.name }} has stalled.
      - alert: AfrrCriticalAlarm
        expr: afrr_alarm_unacknowledged{id=~"stranded|storage|reconciling|broker|band|power|isp-failed"}
        labels: { severity: critical }
        annotations:
          summary: The alarm {{ $labels.id }} stands. "afrr alarms" says what to do.
      - alert: AfrrWarningAlarm
        expr: afrr_alarm_unacknowledged{id=~"isp-disputed|isp-unfinished|bids-collapsed|unfit|upstream|upstream-boot|webhook|certificate-.*"}
        labels: { severity: warning }
        annotations:
          summary: The alarm {{ $labels.id }} stands. "afrr alarms" says what to do.
      - alert: AfrrTsoSilent
        expr: afrr_tso_heard == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No setpoints arrive, while bids may be bound.
      - alert: AfrrLedgerDown
        expr: afrr_ledger_up == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Records wait. Bring the ledger back before the TSO closes their ISP.
      - alert: AfrrRecordsRefused
        expr: delta(afrr_outbox_submissions{state="refused"}[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: A record did not reach the ledger. The log says why.
      - alert: AfrrChargersLost
        expr: afrr_chargers{state="online"} < 0.9 * max_over_time(afrr_chargers{state="online"}[1h])
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A tenth of the chargers has gone offline. An edge or a network may be down.
      - alert: AfrrMessagesRefused
        expr: increase(afrr_tso_refused_total[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: Messages on the TSO link are refused as {{ $labels.reason }}. Check the keys and the clocks.
