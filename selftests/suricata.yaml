%YAML 1.1
---
# SPDX-License-Identifier: GPL-2.0
# Suricata as an inline IPS without rules, which joins the devices inside and outside.
default-log-dir: /tmp
runmode: workers
stream: { inline: true }
af-packet:
  - { interface: inside, copy-iface: outside, copy-mode: ips, cluster-id: 1, threads: 1, defrag: false }
  - { interface: outside, copy-iface: inside, copy-mode: ips, cluster-id: 2, threads: 1, defrag: false }
