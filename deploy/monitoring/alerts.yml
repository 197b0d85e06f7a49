# Alerts for a rack of reactors. The daemon judges its own reactor, so these rules pass its alarms on, and add
# what it cannot say itself: that it is dead or hung, or that nobody has answered.

groups:
  - name: digesterd
    rules:
      - alert: NoReactorIsScraped
        expr: absent(up{service="digesterd"})
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No scrape job has the label service=digesterd, so no reactor is watched

      - alert: ReactorUnreachable
        expr: up{service="digesterd"} == 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.reactor }} does not answer, or refuses the token"
          description: The reactor may be unfed, and sends no alarms. See that its pump is still.

      - alert: ReactorLoopStalled
        expr: digesterd_loop_stalled == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The control loop of {{ $labels.reactor }} has stalled"
          description: Its pump gets no updates. Read the service's log.

      - alert: ReactorRestarting
        expr: changes(process_start_time_seconds{service="digesterd"}[1h]) >= 3
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.reactor }} has restarted {{ $value }} times in an hour"

      - alert: ReactorTripped
        expr: digesterd_state{state="tripped"} == 1
        labels: { severity: critical }
        annotations:
          summary: "The feed of {{ $labels.reactor }} has tripped"
          description: It stays off until somebody resets the trip in the console.

      - alert: ReactorHighAlarm
        expr: max without (state) (digesterd_alarm{priority="high", state!="shelved"}) == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.reactor }} has the alarm {{ $labels.alarm }}"
          description: The console says what to do.

      - alert: ReactorAlarmUnanswered
        expr: digesterd_alarm{priority="medium", state="unacknowledged"} == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "Nobody has acknowledged {{ $labels.alarm }} on {{ $labels.reactor }} for an hour"

      - alert: ReactorUnfed
        expr: digesterd_feed_ml_min == 0
        for: 2d
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.reactor }} has had no feed for two days"
