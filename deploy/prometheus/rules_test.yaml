# promtool test rules rules_test.yaml. Each alert is silent for the first ten minutes, and fires within the hour.
rule_files: [rules.yaml]
group_eval_order: [ringcast-records, ringcast-alerts]

tests:
  - name: records
    interval: 1m
    input_series:
      - { series: 'ringcast_sent_bytes_total{job="ringcast", instance="a", source="ram"}', values: 0+4800x10 }
      - {
          series: 'ringcast_sent_bytes_total{job="ringcast", instance="b", source="sibling"}',
          values: 0+2880x10,
        }
      - { series: 'ringcast_origin_bytes_total{job="ringcast", instance="a"}', values: 0+1920x10 }
      - { series: 'ringcast_cpu_seconds_total{job="ringcast", instance="a"}', values: 0+30x10 }
    promql_expr_test:
      - expr: job:ringcast_transit_saved:ratio_rate5m
        eval_time: 10m
        exp_samples: [{ labels: 'job:ringcast_transit_saved:ratio_rate5m{job="ringcast"}', value: 0.75 }]
      - expr: sum(instance:ringcast_sent_bytes_per_cpu_second:rate5m)
        eval_time: 10m
        exp_samples: [{ value: 160 }]

  - name: Down
    interval: 1m
    input_series:
      - series: 'up{job="ringcast", instance="a"}'
        values: 1x9 0x50
    alert_rule_test:
      - { alertname: RingcastDown, eval_time: 9m }
      - alertname: RingcastDown
        eval_time: 55m
        exp_alerts:
          - exp_labels: { job: ringcast, instance: a, severity: critical }
            exp_annotations: { summary: "a does not answer scrapes" }

  - name: ServerErrors
    interval: 1m
    input_series:
      - series: 'ringcast_responses_total{job="ringcast", instance="a", class="5xx"}'
        values: 0x9 0+60x50
      - series: 'ringcast_responses_total{job="ringcast", instance="a", class="2xx"}'
        values: 0+600x60
    alert_rule_test:
      - { alertname: RingcastServerErrors, eval_time: 9m }
      - alertname: RingcastServerErrors
        eval_time: 55m
        exp_alerts:
          - exp_labels: { job: ringcast, instance: a, severity: critical }
            exp_annotations: { summary: "a answers over 2% of requests with 5xx" }

  - name: OriginFailing
    interval: 1m
    input_series:
      - series: 'ringcast_errors_total{job="ringcast", instance="a", cause="origin_connect"}'
        values: 0x9 0+60x50
      - series: 'ringcast_errors_total{job="ringcast", instance="a", cause="client_closed"}'
        values: 0+600x60
    alert_rule_test:
      - { alertname: RingcastOriginFailing, eval_time: 9m }
      - alertname: RingcastOriginFailing
        eval_time: 55m
        exp_alerts:
          - exp_labels: { job: ringcast, instance: a, severity: warning }
            exp_annotations: { summary: "a cannot get answers from an origin" }

  - name: Overloaded
    interval: 1m
    input_series:
      - series: 'ringcast_errors_total{job="ringcast", instance="a", cause="overloaded"}'
        values: 0x9 0+60x50
    alert_rule_test:
      - { alertname: RingcastOverloaded, eval_time: 9m }
      - alertname: RingcastOverloaded
        eval_time: 55m
        exp_alerts:
          - exp_labels: { job: ringcast, instance: a, severity: critical }
            exp_annotations: { summary: "a is at a limit on connections, descriptors or memory" }

  - name: RefusingViewers
    interval: 1m
    input_series:
      - series: 'ringcast_refused_viewers_total{job="ringcast", instance="a"}'
        values: 0x9 0+5x50
    alert_rule_test:
      - { alertname: RingcastRefusingViewers, eval_time: 9m }
      - alertname: RingcastRefusingViewers
        eval_time: 55m
        exp_alerts:
          - exp_labels: { job: ringcast, instance: a, severity: warning }
            exp_annotations: { summary: "a is turning new viewers away" }

  - name: CostsTransit
    interval: 1m
    input_series:
      - series: 'ringcast_sent_bytes_total{job="ringcast", instance="a", source="ram"}'
        values: 0+1000x60
      - series: 'ringcast_origin_bytes_total{job="ringcast", instance="a"}'
        values: 0x9 0+1500x50
      # This one fetches more still, but for the evening.
      - series: 'ringcast_sent_bytes_total{job="filling", instance="b", source="ram"}'
        values: 0+1000x60
      - series: 'ringcast_origin_bytes_total{job="filling", instance="b"}'
        values: 0+5500x60
      - series: 'ringcast_offpeak_bytes_total{job="filling", instance="b"}'
        values: 0+5000x60
      - series: 'ringcast_warmed_bytes_total{job="filling", instance="b"}'
        values: 0x60
    promql_expr_test:
      - expr: round(job:ringcast_transit_saved:ratio_rate5m{job="ringcast"}, 0.25)
        eval_time: 55m
        exp_samples: [{ labels: '{job="ringcast"}', value: -0.5 }]
    alert_rule_test:
      - { alertname: RingcastCostsTransit, eval_time: 9m }
      - alertname: RingcastCostsTransit
        eval_time: 55m
        exp_alerts:
          - exp_labels: { job: ringcast, severity: critical }
            exp_annotations: { summary: "The caches fetch more over transit than their viewers get" }

  - name: LittleTransitSaved
    interval: 1m
    input_series:
      - series: 'ringcast_sent_bytes_total{job="ringcast", instance="a", source="ram"}'
        values: 0+1000x60
      - series: 'ringcast_origin_bytes_total{job="ringcast", instance="a"}'
        values: 0x9 0+990x50
    alert_rule_test:
      - { alertname: RingcastLittleTransitSaved, eval_time: 9m }
      - alertname: RingcastLittleTransitSaved
        eval_time: 55m
        exp_alerts:
          - exp_labels: { job: ringcast, severity: warning }
            exp_annotations: { summary: "The caches keep under a tenth of their bytes off transit" }

  - name: FlashFailed
    interval: 1m
    input_series:
      - series: 'ringcast_flash_devices{job="ringcast", instance="a", state="failed"}'
        values: 0x9 1x50
      - series: 'ringcast_flash_devices{job="ringcast", instance="a", state="in_service"}'
        values: 2x60
    alert_rule_test:
      - { alertname: RingcastFlashFailed, eval_time: 9m }
      - alertname: RingcastFlashFailed
        eval_time: 55m
        exp_alerts:
          - exp_labels: { job: ringcast, instance: a, severity: critical, state: failed }
            exp_annotations: { summary: "a has a flash device out of service" }

  - name: SiblingDown
    interval: 1m
    input_series:
      - series: 'ringcast_sibling_up{job="ringcast", instance="a", sibling="b:9181"}'
        values: 1x9 0x50
    alert_rule_test:
      - { alertname: RingcastSiblingDown, eval_time: 9m }
      - alertname: RingcastSiblingDown
        eval_time: 55m
        exp_alerts:
          - exp_labels: { job: ringcast, instance: a, severity: warning, sibling: "b:9181" }
            exp_annotations: { summary: "a cannot use its sibling b:9181" }

  - name: ReloadFailed
    interval: 1m
    input_series:
      - series: 'ringcast_reload_failing{job="ringcast", instance="a"}'
        values: 0x9 1x50
    alert_rule_test:
      - { alertname: RingcastReloadFailed, eval_time: 9m }
      - alertname: RingcastReloadFailed
        eval_time: 55m
        exp_alerts:
          - exp_labels: { job: ringcast, instance: a, severity: warning }
            exp_annotations: { summary: "a has refused its configuration file, and would not start with it" }

  - name: RestartNeeded
    interval: 1m
    input_series:
      - series: 'ringcast_settings_awaiting_restart{job="ringcast", instance="a"}'
        values: 0x9 2x50
    alert_rule_test:
      - { alertname: RingcastRestartNeeded, eval_time: 9m }
      - alertname: RingcastRestartNeeded
        eval_time: 55m
        exp_alerts:
          - exp_labels: { job: ringcast, instance: a, severity: info }
            exp_annotations: { summary: "a has changed settings that wait for a restart" }

  - name: CredentialsFailing
    interval: 1m
    input_series:
      - series: 'ringcast_failing_credentials{job="ringcast", instance="a"}'
        values: 0x9 1x50
    alert_rule_test:
      - { alertname: RingcastCredentialsFailing, eval_time: 9m }
      - alertname: RingcastCredentialsFailing
        eval_time: 55m
        exp_alerts:
          - exp_labels: { job: ringcast, instance: a, severity: warning }
            exp_annotations: { summary: "a cannot use a new certificate or key file" }

  - name: Restarting
    interval: 1m
    input_series:
      - series: 'ringcast_start_time_seconds{job="ringcast", instance="a"}'
        values: 5x29 10+1x30
    alert_rule_test:
      - { alertname: RingcastRestarting, eval_time: 9m }
      - alertname: RingcastRestarting
        eval_time: 55m
        exp_alerts:
          - exp_labels: { job: ringcast, instance: a, severity: warning }
            exp_annotations: { summary: "a has restarted three times in half an hour" }
