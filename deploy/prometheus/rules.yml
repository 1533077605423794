groups:
  # The daemon has already applied persistence and hysteresis, so these fire at once.
  - name: tremorwatch-volcano
    rules:
      # These three are what people are told of, with its severity. What is usual, explained or known is `info`.
      - alert: VolcanoNetwork
        expr: max by (volcano, signal, severity) (tremorwatch_alert_active{kind="network", signal!="swarm", severity!="info"})
        annotations:
          summary: '{{ $labels.volcano }} has {{ or $labels.signal "a change" }}.'

      - alert: VolcanoSwarm
        expr: max by (volcano, severity) (tremorwatch_alert_active{kind="network", signal="swarm", severity!="info"})
        annotations:
          summary: "{{ $labels.volcano }} has a swarm of events."

      - alert: VolcanoStation
        expr: max by (volcano, channel, severity) (tremorwatch_alert_active{kind="station", severity!="info"})
        annotations:
          summary: "{{ $labels.channel }} on {{ $labels.volcano }} has a change that people should be told of."

      # A channel's own alerts are only recorded: its volcano decides who is told. So the rest are `info`.
      - alert: VolcanoOutlier
        expr: max by (volcano, channel) (tremorwatch_alert_active{kind="outlier"})
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.channel }} on {{ $labels.volcano }} records spectra that its map has not seen."

      - alert: VolcanoAmplitude
        expr: max by (volcano, channel) (tremorwatch_alert_active{kind="amplitude"})
        labels: { severity: info }
        annotations:
          summary: "RSAM at {{ $labels.channel }} on {{ $labels.volcano }} is far above its usual level."

      - alert: VolcanoThreshold
        expr: max by (volcano, channel) (tremorwatch_alert_active{kind="threshold"})
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.channel }} on {{ $labels.volcano }} is above a threshold that the observatory has set."

      # While in an alarming regime, or for 15 minutes after entering an ordinary one.
      - alert: VolcanoRegimeChange
        expr: |
          max by (volcano, channel) (
            tremorwatch_alert_active{kind="regime_change"}
            or increase(tremorwatch_alerts_total{kind="regime_change", severity="info"}[15m]) > 0
          )
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.channel }} on {{ $labels.volcano }} has changed regime."

  # These are what the daemon cannot reliably say about itself.
  - name: tremorwatch-health
    rules:
      - alert: TremorwatchDown
        expr: up{job="tremorwatch"} == 0 or absent(up{job="tremorwatch"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The daemon does not answer. Nothing is being watched."

      - alert: TremorwatchChannelStale
        expr: max by (volcano, channel) (tremorwatch_channel_up) == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.channel }} on {{ $labels.volcano }} is not being watched: its data is stale, late or faulty."

      - alert: TremorwatchVolcanoBlind
        expr: max by (volcano) (tremorwatch_alert_active{kind="data_quality", channel=""})
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.volcano }} cannot be judged: too few stations, an hour's veto by its arrestor, or an error."

      - alert: TremorwatchRedisDown
        expr: tremorwatch_redis_up == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The daemon cannot use Redis, so no alert is getting out."

      - alert: TremorwatchSeedLinkDown
        expr: tremorwatch_seedlink_connected == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "SeedLink {{ $labels.server }} is not connected."

      - alert: TremorwatchServerSilent
        expr: tremorwatch_seedlink_flowing == 0 and tremorwatch_seedlink_connected == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.server }} is connected, but sends no new data."

      - alert: TremorwatchNotifierFailing
        expr: tremorwatch_notifier_up == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Notices are not reaching {{ $labels.target }}."

      - alert: TremorwatchReloadFailed
        expr: tremorwatch_config_last_reload_successful == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The last reload failed, and the old configuration is still running."

  - name: tremorwatch-models
    rules:
      - alert: TremorwatchBackgroundDrift
        expr: max by (volcano, channel) (tremorwatch_last_retraining_result{reason="drift"})
        labels: { severity: warning }
        annotations:
          summary: "The background of {{ $labels.channel }} on {{ $labels.volcano }} has left its baseline. It may be slow unrest."

      # One refusal is ordinary. A failure needs someone at once.
      - alert: TremorwatchRetrainingStuck
        expr: |
          max by (volcano, channel) (
            tremorwatch_retrainings_without_new_model >= 3 or tremorwatch_last_retraining_result{result="failed"}
          )
        labels: { severity: warning }
        annotations:
          summary: "Retraining gives {{ $labels.channel }} on {{ $labels.volcano }} no new model. `tremorwatch status` says why."

      - alert: TremorwatchModelOld
        expr: max by (volcano, channel) (tremorwatch_model_age_seconds) > 60 * 86400
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "The model of {{ $labels.channel }} on {{ $labels.volcano }} has seen nothing of the last 60 days."
