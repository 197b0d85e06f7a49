# Scrapes a rack of reactors. Merge it into your own prometheus.yml, and copy alerts.yml beside that.
#
# Each reactor has its own tokens, and so a job of its own. Make one with
#     sudo digesterd token create /etc/digesterd/r1.toml prometheus --role viewer
# The rules and the dashboard find a reactor by the labels `service` and `reactor`.

global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: digesterd-r1
    authorization:
      credentials_file: r1.token
    static_configs:
      - targets: ["127.0.0.1:8080"]
        labels: { service: digesterd, reactor: r1 }

  - job_name: digesterd-r2
    authorization:
      credentials_file: r2.token
    static_configs:
      - targets: ["127.0.0.1:8081"]
        labels: { service: digesterd, reactor: r2 }
