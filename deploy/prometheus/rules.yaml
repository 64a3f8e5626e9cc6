groups:
  # A node of a shard fetches for the others, so the transit that is saved is summed over the job.
  - name: ringcast-records
    rules:
      - record: instance:ringcast_sent_bytes:rate5m
        expr: sum by (job, instance) (rate(ringcast_sent_bytes_total[5m]))
      - record: instance:ringcast_origin_bytes:rate5m
        expr: sum by (job, instance) (rate(ringcast_origin_bytes_total[5m]))
      - record: job:ringcast_transit_saved:ratio_rate5m
        expr: >-
          1 - sum by (job) (instance:ringcast_origin_bytes:rate5m)
          / (sum by (job) (instance:ringcast_sent_bytes:rate5m) > 0)
      # The same without what is filled or warmed, which is meant to cost transit now and save it later.
      - record: job:ringcast_transit_saved_for_viewers:ratio_rate5m
        expr: >-
          job:ringcast_transit_saved:ratio_rate5m + (
          (sum by (job) (rate(ringcast_offpeak_bytes_total[5m]) + rate(ringcast_warmed_bytes_total[5m]))
          or 0 * job:ringcast_transit_saved:ratio_rate5m)
          / sum by (job) (instance:ringcast_sent_bytes:rate5m))
      # Over a day, since filling spends transit at night that it saves in the evening. It may be negative.
      - record: job:ringcast_transit_saved:ratio_rate1d
        expr: >-
          1 - sum by (job) (rate(ringcast_origin_bytes_total[1d]))
          / (sum by (job) (rate(ringcast_sent_bytes_total[1d])) > 0)
      - record: instance:ringcast_sent_bytes_per_cpu_second:rate5m
        expr: >-
          instance:ringcast_sent_bytes:rate5m
          / sum by (job, instance) (rate(ringcast_cpu_seconds_total[5m]))
      - record: instance:ringcast_responses_5xx:ratio_rate5m
        expr: >-
          sum by (job, instance) (rate(ringcast_responses_total{class="5xx"}[5m]))
          / (sum by (job, instance) (rate(ringcast_responses_total[5m])) > 0)
      - record: instance:ringcast_first_byte_seconds:p99_rate5m
        expr: >-
          histogram_quantile(0.99, sum by (job, instance, le) (rate(ringcast_first_byte_seconds_bucket[5m])))

  - name: ringcast-alerts
    rules:
      - alert: RingcastDown
        expr: up{job="ringcast"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes"
      - alert: RingcastServerErrors
        expr: instance:ringcast_responses_5xx:ratio_rate5m > 0.02
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} answers over 2% of requests with 5xx"
      - alert: RingcastOriginFailing
        expr: sum by (job, instance) (rate(ringcast_errors_total{cause=~"origin_.*"}[5m])) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot get answers from an origin"
      - alert: RingcastOverloaded
        expr: sum by (job, instance) (rate(ringcast_errors_total{cause=~"overloaded|accept_delayed"}[5m])) > 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is at a limit on connections, descriptors or memory"
      - alert: RingcastRefusingViewers
        expr: sum by (job, instance) (rate(ringcast_refused_viewers_total[5m])) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is turning new viewers away"
      - alert: RingcastCostsTransit
        expr: job:ringcast_transit_saved_for_viewers:ratio_rate5m < 0
        for: 30m
        labels: { severity: critical }
        annotations:
          summary: "The caches fetch more over transit than their viewers get"
      - alert: RingcastLittleTransitSaved
        expr: job:ringcast_transit_saved_for_viewers:ratio_rate5m < 0.1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "The caches keep under a tenth of their bytes off transit"
      - alert: RingcastFlashFailed
        expr: ringcast_flash_devices{state="failed"} > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has a flash device out of service"
      - alert: RingcastSiblingDown
        expr: ringcast_sibling_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot use its sibling {{ $labels.sibling }}"
      - alert: RingcastReloadFailed
        expr: ringcast_reload_failing > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has refused its configuration file, and would not start with it"
      - alert: RingcastRestartNeeded
        expr: ringcast_settings_awaiting_restart > 0
        for: 30m
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.instance }} has changed settings that wait for a restart"
      - alert: RingcastCredentialsFailing
        expr: ringcast_failing_credentials > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot use a new certificate or key file"
      - alert: RingcastRestarting
        expr: changes(ringcast_start_time_seconds[30m]) > 2
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has restarted three times in half an hour"
