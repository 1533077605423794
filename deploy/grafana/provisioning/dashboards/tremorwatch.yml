apiVersion: 1
providers:
  - name: tremorwatch
    type: file
    options:
      path: /etc/grafana/dashboards
