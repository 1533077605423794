# promtool test rules rules_test.yml
# Each rule is quiet before its cause, fires during it, and is quiet after.
rule_files: [rules.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - series: 'tremorwatch_alert_active{volcano="Etna", kind="network", signal="tremor", severity="critical"}'
        values: _x5 1x5 stale
      - series: 'tremorwatch_alert_active{volcano="Etna", kind="network", signal="explosion", severity="info"}'
        values: 1x15
      - series: 'tremorwatch_alert_active{volcano="Etna", kind="network", signal="swarm", severity="warning"}'
        values: 1x15
    alert_rule_test:
      - { alertname: VolcanoNetwork, eval_time: 2m }
      - alertname: VolcanoNetwork
        eval_time: 7m
        exp_alerts:
          - exp_labels: { volcano: "Etna", signal: "tremor", severity: "critical" }
            exp_annotations:
              summary: "Etna has tremor."
      - { alertname: VolcanoNetwork, eval_time: 13m }

  - interval: 1m
    input_series:
      - series: 'tremorwatch_alert_active{volcano="Etna", channel="IV.A..HHZ", kind="station", severity="warning"}'
        values: _x5 1x5 stale
      - series: 'tremorwatch_alert_active{volcano="Etna", channel="IV.B..HHZ", kind="data_quality", severity="warning"}'
        values: 1x15
      - series: 'tremorwatch_alert_active{volcano="Etna", kind="data_quality", severity="warning"}'
        values: _x5 1x5 stale
    alert_rule_test:
      - { alertname: VolcanoStation, eval_time: 2m }
      - { alertname: TremorwatchVolcanoBlind, eval_time: 2m }
      - alertname: VolcanoStation
        eval_time: 7m
        exp_alerts:
          - exp_labels: { volcano: "Etna", channel: "IV.A..HHZ", severity: "warning" }
            exp_annotations:
              summary: "IV.A..HHZ on Etna has a change that people should be told of."
      - alertname: TremorwatchVolcanoBlind
        eval_time: 7m
        exp_alerts:
          - exp_labels: { volcano: "Etna", severity: "warning" }
            exp_annotations:
              summary: "Etna cannot be judged: too few stations, an hour's veto by its arrestor, or an error."
      - { alertname: VolcanoStation, eval_time: 13m }
      - { alertname: TremorwatchVolcanoBlind, eval_time: 13m }

  - interval: 1m
    input_series:
      - series: 'tremorwatch_alert_active{volcano="Etna", channel="IV.A..HHZ", kind="outlier", severity="warning"}'
        values: _x5 1x5 stale
    alert_rule_test:
      - { alertname: VolcanoOutlier, eval_time: 2m }
      - alertname: VolcanoOutlier
        eval_time: 7m
        exp_alerts:
          - exp_labels: { volcano: "Etna", channel: "IV.A..HHZ", severity: "info" }
            exp_annotations:
              summary: "IV.A..HHZ on Etna records spectra that its map has not seen."
      - { alertname: VolcanoOutlier, eval_time: 13m }

  - interval: 1m
    input_series:
      - series: 'tremorwatch_alert_active{volcano="Etna", channel="IV.A..HHZ", kind="amplitude", severity="warning"}'
        values: _x5 1x5 stale
    alert_rule_test:
      - { alertname: VolcanoAmplitude, eval_time: 2m }
      - alertname: VolcanoAmplitude
        eval_time: 7m
        exp_alerts:
          - exp_labels: { volcano: "Etna", channel: "IV.A..HHZ", severity: "info" }
            exp_annotations:
              summary: "RSAM at IV.A..HHZ on Etna is far above its usual level."
      - { alertname: VolcanoAmplitude, eval_time: 13m }

  - interval: 1m
    input_series:
      - series: 'tremorwatch_alert_active{volcano="Etna", channel="IV.A..HHZ", kind="threshold", severity="warning"}'
        values: _x5 1x5 stale
    alert_rule_test:
      - { alertname: VolcanoThreshold, eval_time: 2m }
      - alertname: VolcanoThreshold
        eval_time: 7m
        exp_alerts:
          - exp_labels: { volcano: "Etna", channel: "IV.A..HHZ", severity: "info" }
            exp_annotations:
              summary: "IV.A..HHZ on Etna is above a threshold that the observatory has set."
      - { alertname: VolcanoThreshold, eval_time: 13m }

  - interval: 1m
    input_series:
      - series: 'tremorwatch_alert_active{volcano="Etna", channel="IV.A..HHZ", kind="swarm", severity="warning"}'
        values: 1x15
      - series: 'tremorwatch_alert_active{volcano="Etna", kind="network", signal="swarm", severity="info"}'
        values: 1x15
      - series: 'tremorwatch_alert_active{volcano="Etna", kind="network", signal="swarm", severity="warning"}'
        values: _x5 1x5 stale
    alert_rule_test:
      - { alertname: VolcanoSwarm, eval_time: 2m }
      - alertname: VolcanoSwarm
        eval_time: 7m
        exp_alerts:
          - exp_labels: { volcano: "Etna", severity: "warning" }
            exp_annotations:
              summary: "Etna has a swarm of events."
      - { alertname: VolcanoSwarm, eval_time: 13m }

  - interval: 1m
    input_series:
      - series: 'tremorwatch_alert_active{volcano="Etna", channel="IV.A..HHZ", kind="regime_change", severity="warning"}'
        values: _x5 1x30 stale
    alert_rule_test:
      - { alertname: VolcanoRegimeChange, eval_time: 2m }
      - alertname: VolcanoRegimeChange
        eval_time: 30m
        exp_alerts:
          - exp_labels: { volcano: "Etna", channel: "IV.A..HHZ", severity: "info" }
            exp_annotations:
              summary: "IV.A..HHZ on Etna has changed regime."
      - { alertname: VolcanoRegimeChange, eval_time: 40m }

  - interval: 1m
    input_series:
      - series: 'tremorwatch_alerts_total{volcano="Etna", channel="IV.A..HHZ", kind="regime_change", state="raised", severity="info"}'
        values: 0x5 1x30
    alert_rule_test:
      - { alertname: VolcanoRegimeChange, eval_time: 4m }
      - alertname: VolcanoRegimeChange
        eval_time: 8m
        exp_alerts:
          - exp_labels: { volcano: "Etna", channel: "IV.A..HHZ", severity: "info" }
            exp_annotations:
              summary: "IV.A..HHZ on Etna has changed regime."
      - { alertname: VolcanoRegimeChange, eval_time: 30m }

  - interval: 1m
    input_series:
      - series: 'up{job="tremorwatch"}'
        values: 1x4 0x5 1x5
    alert_rule_test:
      - { alertname: TremorwatchDown, eval_time: 6m }
      - alertname: TremorwatchDown
        eval_time: 9m
        exp_alerts:
          - exp_labels: { job: "tremorwatch", severity: "critical" }
            exp_annotations:
              summary: "The daemon does not answer. Nothing is being watched."
      - { alertname: TremorwatchDown, eval_time: 13m }

  - interval: 1m
    input_series:
      - series: 'tremorwatch_channel_up{volcano="Etna", channel="IV.A..HHZ"}'
        values: 1x4 0x20 1x5
    alert_rule_test:
      - { alertname: TremorwatchChannelStale, eval_time: 15m }
      - alertname: TremorwatchChannelStale
        eval_time: 22m
        exp_alerts:
          - exp_labels: { volcano: "Etna", channel: "IV.A..HHZ", severity: "warning" }
            exp_annotations:
              summary: "IV.A..HHZ on Etna is not being watched: its data is stale, late or faulty."
      - { alertname: TremorwatchChannelStale, eval_time: 28m }

  - interval: 1m
    input_series:
      - series: 'tremorwatch_redis_up'
        values: 1x4 0x5 1x5
    alert_rule_test:
      - { alertname: TremorwatchRedisDown, eval_time: 6m }
      - alertname: TremorwatchRedisDown
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: "critical" }
            exp_annotations:
              summary: "The daemon cannot use Redis, so no alert is getting out."
      - { alertname: TremorwatchRedisDown, eval_time: 13m }

  - interval: 1m
    input_series:
      - series: 'tremorwatch_seedlink_connected{server="a:18000"}'
        values: 1x4 0x9 1x5
    alert_rule_test:
      - { alertname: TremorwatchSeedLinkDown, eval_time: 8m }
      - alertname: TremorwatchSeedLinkDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: { server: "a:18000", severity: "warning" }
            exp_annotations:
              summary: "SeedLink a:18000 is not connected."
      - { alertname: TremorwatchSeedLinkDown, eval_time: 17m }

  - interval: 1m
    input_series:
      - series: 'tremorwatch_seedlink_connected{server="a:18000"}'
        values: 1x14 0x9
      - series: 'tremorwatch_seedlink_flowing{server="a:18000"}'
        values: 1x4 0x19
    alert_rule_test:
      - { alertname: TremorwatchServerSilent, eval_time: 8m }
      - alertname: TremorwatchServerSilent
        eval_time: 12m
        exp_alerts:
          - exp_labels: { server: "a:18000", severity: "warning" }
            exp_annotations:
              summary: "a:18000 is connected, but sends no new data."
      - { alertname: TremorwatchServerSilent, eval_time: 22m }

  - interval: 1m
    input_series:
      - series: 'tremorwatch_notifier_up{target="duty"}'
        values: 1x4 0x9 1x5
    alert_rule_test:
      - { alertname: TremorwatchNotifierFailing, eval_time: 8m }
      - alertname: TremorwatchNotifierFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: { target: "duty", severity: "critical" }
            exp_annotations:
              summary: "Notices are not reaching duty."
      - { alertname: TremorwatchNotifierFailing, eval_time: 17m }

  - interval: 1m
    input_series:
      - series: 'tremorwatch_config_last_reload_successful'
        values: 1x4 0x9 1x5
    alert_rule_test:
      - { alertname: TremorwatchReloadFailed, eval_time: 8m }
      - alertname: TremorwatchReloadFailed
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: "warning" }
            exp_annotations:
              summary: "The last reload failed, and the old configuration is still running."
      - { alertname: TremorwatchReloadFailed, eval_time: 17m }

  - interval: 1m
    input_series:
      - series: 'tremorwatch_last_retraining_result{volcano="Etna", channel="IV.A..HHZ", result="refused", reason="worse"}'
        values: 1x4 stale
      - series: 'tremorwatch_last_retraining_result{volcano="Etna", channel="IV.A..HHZ", result="refused", reason="drift"}'
        values: _x5 1x5 stale
    alert_rule_test:
      - { alertname: TremorwatchBackgroundDrift, eval_time: 2m }
      - alertname: TremorwatchBackgroundDrift
        eval_time: 7m
        exp_alerts:
          - exp_labels: { volcano: "Etna", channel: "IV.A..HHZ", severity: "warning" }
            exp_annotations:
              summary: "The background of IV.A..HHZ on Etna has left its baseline. It may be slow unrest."
      - { alertname: TremorwatchBackgroundDrift, eval_time: 13m }

  - interval: 1m
    input_series:
      - series: 'tremorwatch_retrainings_without_new_model{volcano="Etna", channel="IV.A..HHZ"}'
        values: 2x4 3x4 0x4 1x4 0x4
      - series: 'tremorwatch_last_retraining_result{volcano="Etna", channel="IV.A..HHZ", result="failed"}'
        values: _x15 1x4 stale
    alert_rule_test:
      - { alertname: TremorwatchRetrainingStuck, eval_time: 2m }
      - alertname: TremorwatchRetrainingStuck
        eval_time: 7m
        exp_alerts:
          - exp_labels: { volcano: "Etna", channel: "IV.A..HHZ", severity: "warning" }
            exp_annotations:
              summary: "Retraining gives IV.A..HHZ on Etna no new model. `tremorwatch status` says why."
      - { alertname: TremorwatchRetrainingStuck, eval_time: 12m }
      - alertname: TremorwatchRetrainingStuck
        eval_time: 17m
        exp_alerts:
          - exp_labels: { volcano: "Etna", channel: "IV.A..HHZ", severity: "warning" }
            exp_annotations:
              summary: "Retraining gives IV.A..HHZ on Etna no new model. `tremorwatch status` says why."
      - { alertname: TremorwatchRetrainingStuck, eval_time: 23m }

  - interval: 1m
    input_series:
      - series: 'tremorwatch_model_age_seconds{volcano="Etna", channel="IV.A..HHZ"}'
        values: 5000000x70 5200000x70 90000x5
    alert_rule_test:
      - { alertname: TremorwatchModelOld, eval_time: 69m }
      - alertname: TremorwatchModelOld
        eval_time: 135m
        exp_alerts:
          - exp_labels: { volcano: "Etna", channel: "IV.A..HHZ", severity: "warning" }
            exp_annotations:
              summary: "The model of IV.A..HHZ on Etna has seen nothing of the last 60 days."
      - { alertname: TremorwatchModelOld, eval_time: 145m }
