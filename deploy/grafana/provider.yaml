apiVersion: 1
providers:
  - name: congruo
    type: file
    options: {path: /etc/grafana/dashboards}
