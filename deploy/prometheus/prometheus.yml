global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: tremorwatch
    basic_auth:
      username: prometheus
      password_file: /secrets/http/password
    static_configs:
      - targets: ["tremorwatch:8080"]
