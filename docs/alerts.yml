# Example Prometheus rules for routers that are scraped as the job "trieway".
groups:
  - name: trieway
    rules:
      - alert: TriewayDown
        expr: up{job="trieway"} == 0
        for: 1m
        annotations:
          summary: "{{ $labels.instance }}: the router does not answer"
      - alert: TriewayPortDown
        expr: trieway_port_up == 0
        for: 1m
        annotations:
          summary: "{{ $labels.instance }}: port {{ $labels.port }} is down"
      - alert: TriewayGatewayDead
        expr: trieway_dead_gateways > 0
        for: 1m
        annotations:
          summary: "{{ $labels.instance }}: gateways are dead; see trieway nexthop show"
      - alert: TriewaySourceGone
        expr: trieway_source_connected == 0
        for: 1m
        annotations:
          summary: "{{ $labels.instance }}: the source {{ $labels.source }} is not connected"
      - alert: TriewayRoutesRefused
        expr: increase(trieway_source_refused_total[10m]) > 0
        annotations:
          summary: "{{ $labels.instance }}: routes of {{ $labels.source }} were refused; see trieway stats"
      - alert: TriewayReloadFailed
        expr: increase(trieway_failed_reloads_total[10m]) > 0
        annotations:
          summary: "{{ $labels.instance }}: a reload was refused, so the config on disk is not the one in force"
      - alert: TriewayInternalErrors
        expr: increase(trieway_control_errors_total[10m]) + increase(trieway_internal_errors_total[10m]) > 0
        annotations:
          summary: "{{ $labels.instance }}: internal errors; see the log"
      # With beside_linux. The 1,000 packets a second keep an idle router quiet.
      - alert: TriewayTakesLess
        expr: |
          sum by (instance) (rate(trieway_left_to_linux_total{reason!="host"}[10m]))
            > sum by (instance) (rate(trieway_path_packets_total{path="kernel"}[10m])) + 1000
        for: 10m
        annotations:
          summary: "{{ $labels.instance }}: Linux gets over half of the transit; see trieway stats"
