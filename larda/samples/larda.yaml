# A larda config. The network and the traffic beside it are synthetic: replace them with your own.
# Paths are relative to this file. Every key is described in docs/config.md.
name: sample
# timezone: Europe/Paris        # in which a date's midnight falls; UTC by default

network:
  nodes: nodes.csv              # name; optionally lon, lat, router_id, platform, aliases
  links: links.csv              # name, a, b, capacity_mbps; optionally igp_metric, cost, delay_ms and more
  # capacity: duplex            # or shared, if a link's two directions draw on one capacity
  # routes: routes.csv          # ct, src, dst, links: the only paths that a demand may take
  modules:                      # what can be bought for a link; the price is multiplied by the link's cost
    - {capacity_mbps: 10000, cost: 10}
    - {capacity_mbps: 40000, cost: 28}

traffic:
  measurements: traffic         # parquet or CSV, a file or a folder: timestamp, src, dst, rate_mbps; optionally ct
  # demands: demands.csv        # in place of measurements: ct, src, dst, demand_mbps
  window_days: 28
  missing: skip                 # an absent row is unknown; say zero if your collector omits idle pairs
  # growth: 1.1                 # multiplies every demand

# A higher ct is the more important. Demand is mean + alpha * sigma.
# bc_percent is the most of a link that a class and all higher ones may reserve together.
# share divides samples that have no class.
# survives guarantees a class, and all higher ones, room after any one failure of these kinds: link, srlg or node.
classes:
  - {ct: 0, name: best-effort, alpha: 2, bc_percent: 100, share: 0.62}
  - {ct: 1, name: assured, alpha: 2, bc_percent: 60, share: 0.26, survives: [link]}
  - {ct: 2, name: real-time, alpha: 3, bc_percent: 30, share: 0.12, survives: [link, node],
     max_paths: 1, max_delay_ms: 25}

routers:
  # steering: by_class          # without it, the tunnels attract no traffic
  queue_percent: [40, 30, 25, 5]  # your Junos schedulers' shares of queues 0 to 3, from which Junos takes its BCs

# The monthly run buys for this horizon. A class may have a yearly_growth_percent of its own.
forecast:
  horizon_quarters: 6
  yearly_growth_percent: 35

# output: plans                 # the plan store
